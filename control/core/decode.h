// From the bytes that people's programs save to UTF-8 with LF line ends.
#pragma once

#include <string>

namespace waypost {

struct Decoded {
    std::string text;
    std::string note;  // set if the encoding was a guess
};

// The encoding is the first of: that of a byte-order mark; `encoding`; UTF-16 by its zero bytes;
// that of an XML declaration; UTF-8; Windows-1252. `source` names the bytes in messages.
Decoded decode(std::string bytes, const std::string& source, const std::string& encoding = "");

}  // namespace waypost
