#include "control/core/files.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>

#include "control/core/error.h"

namespace waypost {
namespace {

struct Closer {
    void operator()(std::FILE* file) const {
        if (file != stdin) {
            std::fclose(file);
        }
    }
};
using File = std::unique_ptr<std::FILE, Closer>;

bool put(std::FILE* file, std::string_view contents) {
    return std::fwrite(contents.data(), 1, contents.size(), file) == contents.size() &&
           std::fflush(file) == 0;
}

[[noreturn]] void refuse_write(const std::string& path, int reason) {
    if (reason == ENOENT || reason == ENOTDIR || reason == EISDIR) {
        throw InputError("cannot write {}: {}; name a file in a folder that exists", path,
                         std::strerror(reason));
    }
    throw Failure("cannot write {}: {}", path, std::strerror(reason));
}

}  // namespace

std::string file_title(const std::string& path) {
    return path == "-" ? "standard input" : path;
}

std::string read_file(const std::string& path, std::size_t limit) {
    const File file(path == "-" ? stdin : std::fopen(path.c_str(), "rbe"));
    if (!file) {
        throw InputError("cannot read {}: {}", path, std::strerror(errno));
    }
    const auto require_within_limit = [&](std::size_t size) {
        if (size > limit) {
            throw InputError("{} is larger than the limit of {} MiB", file_title(path),
                             limit >> 20);
        }
    };
    std::string contents;
    struct stat status {};
    if (fstat(fileno(file.get()), &status) == 0 && S_ISREG(status.st_mode)) {
        require_within_limit(status.st_size);
        contents.reserve(status.st_size);
    }
    std::array<char, 65536> block;
    while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
        require_within_limit(contents.size() + count);
        contents.append(block.data(), count);
    }
    if (std::ferror(file.get()) != 0) {
        throw InputError("cannot read {}: {}", file_title(path), std::strerror(errno));
    }
    return contents;
}

void write_atomically(const std::string& path, std::string_view contents) {
    struct stat old {};
    const bool exists = stat(path.c_str(), &old) == 0;
    if (exists && !S_ISREG(old.st_mode)) {
        // A device or a pipe must be written, not replaced.
        const File file(std::fopen(path.c_str(), "wbe"));
        if (!file || !put(file.get(), contents)) {
            refuse_write(path, errno);
        }
        return;
    }
    const std::string target = exists ? std::filesystem::canonical(path).string() : path;
    const std::string draft =
        std::filesystem::path(target).replace_filename(fmt::format(".waypost-{}.part", gettid()));
    std::remove(draft.c_str());
    const File file(std::fopen(draft.c_str(), "wbxe"));
    if (!file) {
        refuse_write(path, errno);
    }
    if (exists) {
        fchmod(fileno(file.get()), old.st_mode & ACCESSPERMS);
    }
    if (!put(file.get(), contents) || fsync(fileno(file.get())) != 0 ||
        std::rename(draft.c_str(), target.c_str()) != 0) {
        const int reason = errno;
        std::remove(draft.c_str());
        refuse_write(path, reason);
    }
}

}  // namespace waypost
