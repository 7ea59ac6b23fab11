// The header that reaches each host under one generation's plans. It is stored beside them, since
// reading a large plan takes far longer than sending a frame.
#pragma once

#include "control/lab/lab.h"
#include "control/plan/frame.h"

namespace waypost::lab {

void save_headers(const State& state, const Plans& plans, const std::string& path);

// A frame with only its kind and its words. Nothing if the hosts are in different parts.
std::optional<Frame> stored_header(const std::string& path, std::uint32_t from, std::uint32_t to);

}  // namespace waypost::lab
