// Puts a page's data into its markup.
#pragma once

#include <string>
#include <string_view>

namespace waypost {

// No text in `json` can end the script element that holds it.
std::string page_with_data(std::string_view page, std::string_view json);

}  // namespace waypost
