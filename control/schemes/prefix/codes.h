// How a counter is written into a name. No codeword is a prefix of another, and each starts with 0,
// so that none looks like the start of a whole name or like the 1 that ends a strict one.
#pragma once

#include <cstddef>

#include "control/schemes/scheme.h"

namespace waypost {

enum class Code {
    compact,    // 0, then Elias's gamma code
    unary,      // as many zeros, then 1
    separator,  // 0, four bits for each decimal digit, then 1111
};

SchemeOption code_option();
Code code_setting(const Settings& settings);

// The counter starts at 1.
Bits codeword(Code code, std::size_t counter);
std::size_t codeword_length(Code code, std::size_t counter);

}  // namespace waypost
