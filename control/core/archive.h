// Reads packed bytes in memory through libarchive.
#pragma once

#include <clocale>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct archive;

namespace waypost {

// Whether the bytes start as gzip, bzip2, xz or zstd; and as tar, zip or 7z.
bool is_compressed(std::string_view bytes);
bool is_archive(std::string_view bytes);

// Undoes one layer: the files of an archive, or compressed bytes as a single file without a name.
class ArchiveReader {
public:
    // `source` names the bytes in messages. All methods throw InputError.
    ArchiveReader(std::string_view bytes, std::string source);

    // Moves to the next regular file, and returns its path.
    std::optional<std::string> next();
    // Hands out that file's contents, a piece at a time.
    void read(const std::function<void(std::string_view)>& take);

private:
    [[noreturn]] void fail() const;

    std::string_view bytes_;
    std::string source_;
    std::string kind_;
    std::unique_ptr<std::remove_pointer_t<locale_t>, void (*)(locale_t)> utf8_;
    std::unique_ptr<archive, int (*)(archive*)> archive_;
};

}  // namespace waypost
