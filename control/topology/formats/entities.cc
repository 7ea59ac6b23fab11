#include "control/topology/formats/entities.h"

#include <algorithm>
#include <charconv>
#include <cstdint>

namespace waypost {
namespace {

// The names of U+00A0 to U+00FF, in order.
constexpr std::string_view latin_names =
    " nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg "
    "plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 "
    "iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml "
    "Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave "
    "Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil "
    "egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde "
    "ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml ";

// 0 if there is none.
std::uint32_t character_of(std::string_view name) {
    if (name.starts_with('#')) {
        const bool hexadecimal = name.starts_with("#x") || name.starts_with("#X");
        name.remove_prefix(hexadecimal ? 2 : 1);
        std::uint32_t code = 0;
        const char* end =
            std::from_chars(name.begin(), name.end(), code, hexadecimal ? 16 : 10).ptr;
        const bool is_surrogate = code >= 0xD800 && code < 0xE000;
        return end == name.end() && code <= 0x10FFFF && !is_surrogate ? code : 0;
    }
    for (const auto& [known, symbol] :
         {std::pair{"amp", '&'}, {"quot", '"'}, {"apos", '\''}, {"lt", '<'}, {"gt", '>'}}) {
        if (name == known) {
            return symbol;
        }
    }
    const std::size_t found = latin_names.find(" " + std::string(name) + " ");
    if (found == std::string_view::npos || name.find(' ') != std::string_view::npos) {
        return 0;
    }
    return 0xA0 + std::ranges::count(latin_names.substr(0, found), ' ');
}

void append_utf8(std::string& text, std::uint32_t code) {
    const int continuations = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    constexpr std::uint32_t lead_bits[] = {0x00, 0xC0, 0xE0, 0xF0};
    text += static_cast<char>(lead_bits[continuations] | code >> (6 * continuations));
    for (int left = continuations - 1; left >= 0; --left) {
        text += static_cast<char>(0x80 | (code >> (6 * left) & 0x3F));
    }
}

}  // namespace

std::string decode_entities(std::string_view text) {
    constexpr std::size_t longest_entity = 12;
    std::string decoded;
    while (!text.empty()) {
        const std::size_t end =
            text.front() == '&' ? text.substr(0, longest_entity).find(';') : std::string_view::npos;
        const std::uint32_t code =
            end == std::string_view::npos ? 0 : character_of(text.substr(1, end - 1));
        if (code == 0) {
            decoded += text.front();
            text.remove_prefix(1);
        } else {
            append_utf8(decoded, code);
            text.remove_prefix(end + 1);
        }
    }
    return decoded;
}

}  // namespace waypost
