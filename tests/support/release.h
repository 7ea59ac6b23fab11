// The files that release 1.0 wrote. The README among them describes each.
#pragma once

#include <string>
#include <vector>

namespace waypost::test {

std::string kept(const std::string& name);
std::vector<std::string> kept_lines(const std::string& name);

// Runs each of the commands in a file of fields, in order, and requires the fields beside it.
void expect_kept_fields(const std::string& name, std::size_t commands);

}  // namespace waypost::test
