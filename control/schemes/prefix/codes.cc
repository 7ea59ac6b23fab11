#include "control/schemes/prefix/codes.h"

#include <fmt/core.h>

#include <bit>

namespace waypost {

SchemeOption code_option() {
    return {"code", "How names spell their counters: compact (the default), unary or separator"};
}

Code code_setting(const Settings& settings) {
    const std::string name = choice_setting(settings, "code", {"compact", "unary", "separator"});
    if (name == "compact") {
        return Code::compact;
    }
    return name == "unary" ? Code::unary : Code::separator;
}

Bits codeword(Code code, std::size_t counter) {
    if (code == Code::unary) {
        return Bits(counter, '0') + '1';
    }
    if (code == Code::compact) {
        return Bits(std::bit_width(counter), '0') + fmt::format("{:b}", counter);
    }
    Bits word = "0";
    for (const char digit : std::to_string(counter)) {
        word += fmt::format("{:04b}", digit - '0');
    }
    return word + "1111";
}

std::size_t codeword_length(Code code, std::size_t counter) {
    if (code == Code::unary) {
        return counter + 1;
    }
    return code == Code::compact ? 2 * std::bit_width(counter)
                                 : 4 * std::to_string(counter).size() + 5;
}

}  // namespace waypost
