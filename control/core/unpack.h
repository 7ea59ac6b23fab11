// Undoes compression, and takes one file out of an archive. Nothing is written to disk.
#pragma once

#include <functional>
#include <string>

#include "control/core/files.h"

namespace waypost {

struct UnpackOptions {
    // The file to take from an archive: its path, or the end of it.
    std::string member;
    // Without `member`: whether a file's contents are of the kind that is wanted.
    std::function<bool(const std::string& bytes)> suits;
    // The option that sets `member`, for messages; "" if the caller has none.
    std::string option;
    std::size_t limit = max_file_bytes;
};

struct Unpacked {
    std::string bytes;
    std::string source;  // for messages; it includes the name of a file in an archive
    std::string note;    // set if a file was chosen among several
};

// Reads gzip, bzip2, xz and zstd, and tar, zip and 7z. Other bytes come back as they are. `source`
// names them in messages.
Unpacked unpack_member(std::string bytes, const std::string& source, const UnpackOptions& options);
// The same, where an archive must hold a single file.
std::string unpack(std::string bytes, const std::string& source,
                   std::size_t limit = max_file_bytes);

}  // namespace waypost
