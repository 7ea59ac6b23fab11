#include "control/fabric/pcap_file.h"

#include <pcap/pcap.h>

#include "control/core/error.h"

namespace waypost {

PcapFile::PcapFile(const std::string& path, std::chrono::nanoseconds clock_offset)
    : format_(pcap_open_dead_with_tstamp_precision(DLT_EN10MB, WP_CAPTURE_BYTES,
                                                   PCAP_TSTAMP_PRECISION_NANO),
              pcap_close),
      file_(pcap_dump_open(format_.get(), path.c_str()), pcap_dump_close),
      clock_offset_(clock_offset) {
    if (!file_) {
        throw Failure("cannot write the capture: {}", pcap_geterr(format_.get()));
    }
}

void PcapFile::write(const wp_captured& record) {
    constexpr std::int64_t second = 1'000'000'000;
    const std::int64_t time = clock_offset_.count() + static_cast<std::int64_t>(record.nanoseconds);
    const pcap_pkthdr header{{time / second, time % second},
                             std::min<std::uint32_t>(record.length, WP_CAPTURE_BYTES),
                             record.length};
    pcap_dump(reinterpret_cast<u_char*>(file_.get()), &header, record.bytes);
    note_error();
}

int PcapFile::flush() {
    pcap_dump_flush(file_.get());
    note_error();
    return error_;
}

void PcapFile::note_error() {
    if (error_ == 0 && std::ferror(pcap_dump_file(file_.get())) != 0) {
        error_ = errno;
    }
}

}  // namespace waypost
