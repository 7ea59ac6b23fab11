#include "control/core/decode.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <memory>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

using namespace std::string_view_literals;

std::size_t line_after(std::string_view text) {
    return 1 + std::max(std::ranges::count(text, '\n'), std::ranges::count(text, '\r'));
}

std::string take_byte_order_mark(std::string& bytes) {
    constexpr std::array<std::pair<std::string_view, const char*>, 5> marks = {{
        {"\xEF\xBB\xBF", "UTF-8"},
        {"\xFF\xFE\0\0"sv, "UTF-32LE"},
        {"\0\0\xFE\xFF"sv, "UTF-32BE"},
        {"\xFF\xFE", "UTF-16LE"},
        {"\xFE\xFF", "UTF-16BE"},
    }};
    for (const auto& [mark, encoding] : marks) {
        if (bytes.starts_with(mark)) {
            bytes.erase(0, mark.size());
            return encoding;
        }
    }
    return "";
}

// Separators, digits and line ends are ASCII in any script, and have a zero byte in UTF-16.
std::string unmarked_utf16(std::string_view bytes) {
    const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
    std::array<std::size_t, 2> zeros{};
    for (std::size_t index = 0; index < sample; ++index) {
        zeros[index % 2] += bytes[index] == '\0' ? 1 : 0;
    }
    const auto [fewer, more] = std::minmax(zeros[0], zeros[1]);
    if (bytes.size() % 2 != 0 || more < 2 || more * 16 < sample || fewer * 4 > more) {
        return "";
    }
    return zeros[0] > zeros[1] ? "UTF-16BE" : "UTF-16LE";
}

std::string declared_in_xml(std::string_view bytes) {
    if (!bytes.starts_with("<?xml")) {
        return "";
    }
    const std::string_view declaration = bytes.substr(0, bytes.find("?>"));
    const std::size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
    if (open == std::string_view::npos) {
        return "";
    }
    const std::string_view rest = declaration.substr(open + 1);
    const std::string name = lowercase(rest.substr(0, rest.find(declaration[open])));
    // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    return name.starts_with("utf") || name.ends_with("ascii") ? "" : name;
}

std::string convert(std::string bytes, const std::string& encoding, const std::string& source) {
    const iconv_t opened = iconv_open("UTF-8", encoding.c_str());
    if (opened == reinterpret_cast<iconv_t>(-1)) {
        throw InputError("{}: unknown encoding '{}'; give --encoding one that `iconv -l` lists",
                         source, excerpt(encoding));
    }
    const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
    std::string text;
    char* input = bytes.data();
    for (std::size_t left = bytes.size(); left > 0;) {
        std::array<char, 65536> block;
        char* output = block.data();
        std::size_t room = block.size();
        const bool stopped = iconv(opened, &input, &left, &output, &room) == SIZE_MAX;
        const bool invalid = stopped && errno != E2BIG;
        text.append(block.data(), output);
        if (invalid) {
            throw InputError("{}, line {}: not valid {}; name the right encoding with --encoding",
                             source, line_after(text), excerpt(encoding));
        }
    }
    return text;
}

struct Census {
    std::size_t multibyte = 0;
    std::size_t invalid = 0;
    std::size_t first_invalid = 0;
};

Census count_utf8(std::string_view bytes) {
    Census census;
    for (std::string_view rest = bytes; !rest.empty();) {
        if (static_cast<unsigned char>(rest.front()) < 0x80) {
            rest.remove_prefix(1);
        } else if (take_character(rest)) {
            ++census.multibyte;
        } else if (census.invalid++ == 0) {
            census.first_invalid = bytes.size() - rest.size();
        }
    }
    return census;
}

void require_text(std::string_view text, const std::string& source) {
    const std::size_t zero = text.find('\0');
    if (zero != std::string_view::npos) {
        throw InputError("{}, line {}: expected text, found a zero byte; is this the right file?",
                         source, line_after(text.substr(0, zero)));
    }
}

void unify_line_ends(std::string& text) {
    std::size_t kept = 0;
    char previous = '\0';
    for (const char symbol : text) {
        if (symbol != '\n' || previous != '\r') {
            text[kept++] = symbol == '\r' ? '\n' : symbol;
        }
        previous = symbol;
    }
    text.resize(kept);
    // Old DOS programs end a file with Ctrl-Z.
    if (text.ends_with('\x1A')) {
        text.pop_back();
    }
}

}  // namespace

Decoded decode(std::string bytes, const std::string& source, const std::string& encoding) {
    Decoded result;
    std::string chosen = take_byte_order_mark(bytes);
    for (const std::string& next : {encoding, unmarked_utf16(bytes), declared_in_xml(bytes)}) {
        chosen = chosen.empty() ? next : chosen;
    }
    if (chosen.empty()) {
        require_text(bytes, source);
        const Census census = count_utf8(bytes);
        const std::size_t line =
            line_after(std::string_view(bytes).substr(0, census.first_invalid));
        if (census.invalid > 0 && census.multibyte >= census.invalid) {
            throw InputError(
                "{}, line {}: not UTF-8, though other parts are; save the file in one encoding, "
                "or name it with --encoding",
                source, line);
        }
        if (census.invalid > 0) {
            chosen = "Windows-1252";
            result.note = fmt::format(
                "line {} is not UTF-8, so the file is read as {}; --encoding names another", line,
                chosen);
        }
    }
    result.text = chosen.empty() ? std::move(bytes) : convert(std::move(bytes), chosen, source);
    require_text(result.text, source);
    unify_line_ends(result.text);
    return result;
}

}  // namespace waypost
