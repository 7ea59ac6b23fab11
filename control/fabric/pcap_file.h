// Writes captured frames as pcap.
#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "dataplane/abi/state.h"

struct pcap;
struct pcap_dumper;

namespace waypost {

class PcapFile {
public:
    // "-" is standard output. The offset turns the records' times into those of day.
    PcapFile(const std::string& path, std::chrono::nanoseconds clock_offset);

    void write(const wp_captured& record);
    // Returns the errno of the first write that failed, or 0.
    int flush();

private:
    void note_error();

    int error_ = 0;
    std::unique_ptr<pcap, void (*)(pcap*)> format_;
    std::unique_ptr<pcap_dumper, void (*)(pcap_dumper*)> file_;
    std::chrono::nanoseconds clock_offset_;
};

}  // namespace waypost
