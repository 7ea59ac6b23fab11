// Undoes gzip and bzip2.
#pragma once

#include <string>

#include "control/core/files.h"

namespace waypost {

// Bytes in neither format come back as they are. `source` names them in messages.
std::string unpack(std::string bytes, const std::string& source,
                   std::size_t limit = max_file_bytes);

}  // namespace waypost
