#include "xdp/library_log.h"

#include <bpf/libbpf.h>

#include <algorithm>
#include <cstdarg>
#include <cstdlib>
#include <utility>

namespace waypost::xdp {
namespace {

std::string library_log;

int keep(libbpf_print_level level, const char* format, va_list arguments) {
    char* text = nullptr;
    if (level == LIBBPF_WARN && vasprintf(&text, format, arguments) >= 0) {
        library_log += text;
        free(text);
    }
    return 0;
}

}  // namespace

void keep_warnings() {
    libbpf_set_print(keep);
}

std::string last_warnings() {
    constexpr std::size_t shown = 700;
    std::string log = std::exchange(library_log, "");
    std::replace(log.begin(), log.end(), '\n', ' ');
    const std::size_t start = log.size() > shown ? log.size() - shown : 0;
    return log.empty() ? "" : " (" + log.substr(start, log.size() - start - 1) + ")";
}

}  // namespace waypost::xdp
