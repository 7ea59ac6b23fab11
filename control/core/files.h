// Reads and writes whole files.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace waypost {

inline constexpr std::size_t max_file_bytes = std::size_t{1} << 30;

// "-" is standard input.
std::string read_file(const std::string& path, std::size_t limit = max_file_bytes);

// Whatever fails, `path` holds either its old contents or all of the new ones.
void write_atomically(const std::string& path, std::string_view contents);

// How a message refers to the file.
std::string file_title(const std::string& path);

}  // namespace waypost
