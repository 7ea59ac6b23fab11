// Character entities, as GML borrows them from HTML.
#pragma once

#include <string>
#include <string_view>

namespace waypost {

// Replaces &amp;, &#233;, &#xE9;, &eacute; and their like by UTF-8. Any other & stays as it is.
std::string decode_entities(std::string_view text);

}  // namespace waypost
