// libbpf would print to the terminal; its warnings belong in the error instead.
#pragma once

#include <string>

namespace waypost::xdp {

void keep_warnings();
// The end of what was kept, as " (...)", or nothing.
std::string last_warnings();

}  // namespace waypost::xdp
