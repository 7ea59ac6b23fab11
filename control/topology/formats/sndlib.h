// What SNDlib's two formats share.
#pragma once

#include <string>
#include <string_view>

#include "control/topology/builder.h"

namespace waypost {

class SndlibLinks {
public:
    // `unit` is the one that the file names, such as MBITPERSEC, or "".
    SndlibLinks(GraphBuilder& builder, std::string_view unit);

    // The capacity is the installed one. The texts may be empty.
    void add(std::string_view source, std::string_view target, std::string_view capacity,
             std::string_view routing_cost, std::string_view setup_cost);
    // Refuses a file that holds demands alone.
    void finish(bool has_demands) const;

private:
    GraphBuilder& builder_;
    std::string unit_;
    bool unit_assumed_;
    bool has_capacity_ = false;
    bool has_links_ = false;
};

}  // namespace waypost
