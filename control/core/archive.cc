#include "control/core/archive.h"

#define ZLIB_CONST
#include <archive.h>
#include <archive_entry.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <new>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

using namespace std::string_view_literals;

struct Packing {
    const char* name;
    int filter;  // ARCHIVE_FILTER_NONE for an archive
    int (*support_format)(archive*);
};

std::optional<Packing> packing_of(std::string_view bytes) {
    const auto has = [&](std::size_t offset, std::string_view mark) {
        return bytes.size() >= offset && bytes.substr(offset).starts_with(mark);
    };
    if (has(0, "\x1F\x8B")) {
        return Packing{"gzip", ARCHIVE_FILTER_GZIP, archive_read_support_format_raw};
    }
    // The signature alone is plain text, so the mark of a block or of the end must follow.
    if (has(0, "BZh") && (has(4, "1AY&SY") || has(4, "\x17rE8P\x90"))) {
        return Packing{"bzip2", ARCHIVE_FILTER_BZIP2, archive_read_support_format_raw};
    }
    if (has(0, "\3757zXZ")) {
        return Packing{"xz", ARCHIVE_FILTER_XZ, archive_read_support_format_raw};
    }
    // Parallel zstd starts with a frame to skip.
    if (has(0, "\x28\xB5\x2F\xFD") || has(0, "\x50\x2A\x4D\x18")) {
        return Packing{"zstd", ARCHIVE_FILTER_ZSTD, archive_read_support_format_raw};
    }
    if (has(0, "PK\x03\x04") || has(0, "PK\x05\x06")) {
        return Packing{"zip", ARCHIVE_FILTER_NONE, archive_read_support_format_zip_seekable};
    }
    if (has(0, "7z\xBC\xAF\x27\x1C")) {
        return Packing{"7z", ARCHIVE_FILTER_NONE, archive_read_support_format_7zip};
    }
    if (has(257, "ustar\0"sv) || has(257, "ustar  \0"sv)) {
        return Packing{"tar", ARCHIVE_FILTER_NONE, archive_read_support_format_tar};
    }
    return std::nullopt;
}

// libarchive does not compare gzip's checksums, so a flipped bit would pass as another graph.
bool has_right_checksums(std::string_view gzip) {
    z_stream stream{};
    constexpr int gzip_wrapper = 16;
    if (inflateInit2(&stream, MAX_WBITS + gzip_wrapper) != Z_OK) {
        throw std::bad_alloc();
    }
    stream.next_in = reinterpret_cast<const Bytef*>(gzip.data());
    stream.avail_in = gzip.size();
    std::array<Bytef, 65536> discarded;
    int status = Z_OK;
    while (status == Z_OK) {
        stream.next_out = discarded.data();
        stream.avail_out = discarded.size();
        status = inflate(&stream, Z_NO_FLUSH);
        const std::string_view rest = gzip.substr(gzip.size() - stream.avail_in);
        if (status == Z_STREAM_END && rest.find_first_not_of('\0') != std::string_view::npos) {
            status = inflateReset(&stream);
        }
    }
    inflateEnd(&stream);
    return status == Z_STREAM_END;
}

}  // namespace

bool is_compressed(std::string_view bytes) {
    const std::optional<Packing> packing = packing_of(bytes);
    return packing && packing->filter != ARCHIVE_FILTER_NONE;
}

bool is_archive(std::string_view bytes) {
    return packing_of(bytes) && !is_compressed(bytes);
}

ArchiveReader::ArchiveReader(std::string_view bytes, std::string source)
    : bytes_(bytes),
      source_(std::move(source)),
      utf8_(newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr), freelocale),
      archive_(archive_read_new(), archive_read_free) {
    const std::optional<Packing> packing = packing_of(bytes);
    if (!packing || !archive_) {
        throw InputError("{} cannot be unpacked", source_);
    }
    kind_ = packing->name;
    packing->support_format(archive_.get());
    // Naming the one filter keeps libarchive from undoing further layers, which no limit would see.
    if (packing->filter != ARCHIVE_FILTER_NONE) {
        archive_read_support_format_empty(archive_.get());
        if (archive_read_append_filter(archive_.get(), packing->filter) != ARCHIVE_OK) {
            fail();
        }
    }
    // Data that breaks off before its first byte opens as empty, but leaves an error behind.
    if (archive_read_open_memory(archive_.get(), bytes.data(), bytes.size()) != ARCHIVE_OK ||
        (packing->filter != ARCHIVE_FILTER_NONE &&
         archive_error_string(archive_.get()) != nullptr)) {
        fail();
    }
}

void ArchiveReader::fail() const {
    const char* reason = archive_error_string(archive_.get());
    const std::string said = lowercase(reason == nullptr ? "" : reason);
    const auto says = [&](const char* words) { return said.find(words) != std::string::npos; };
    if (says("memory") || says("allocate")) {
        throw InputError(
            "{}: unpacking this {} data takes more memory than is allowed for it; unpack it "
            "first{}",
            source_, kind_, kind_ == "zstd" ? ", with `zstd -d --long=31`" : "");
    }
    if (says("encrypted")) {
        throw InputError("{} is encrypted; unpack it with its password first", source_);
    }
    if (says("dictionary") || says("compression method") || says("codec")) {
        throw InputError(
            "{}: this {} data is packed in a way that is not read ({}); unpack it first", source_,
            kind_, excerpt(trimmed(said)));
    }
    throw InputError("{}: the {} data is damaged or truncated{}; copy the file again", source_,
                     kind_,
                     reason == nullptr ? "" : fmt::format(" ({})", excerpt(trimmed(reason))));
}

std::optional<std::string> ArchiveReader::next() {
    while (true) {
        // Names are converted to the thread's locale, and the plain one has ASCII alone.
        const locale_t before = uselocale(utf8_.get());
        archive_entry* entry = nullptr;
        const int status = archive_read_next_header(archive_.get(), &entry);
        const bool found = status == ARCHIVE_OK || status == ARCHIVE_WARN;
        const char* path = found ? archive_entry_pathname(entry) : nullptr;
        uselocale(before);
        if (status == ARCHIVE_EOF) {
            return std::nullopt;
        }
        if (!found) {
            fail();
        }
        if (archive_entry_is_encrypted(entry) != 0) {
            throw InputError("{} is encrypted; unpack it with its password first", source_);
        }
        if (archive_entry_filetype(entry) == AE_IFREG && archive_entry_hardlink(entry) == nullptr) {
            return path == nullptr ? "(unnamed)" : path;
        }
    }
}

void ArchiveReader::read(const std::function<void(std::string_view)>& take) {
    std::array<char, 65536> block;
    while (const la_ssize_t size = archive_read_data(archive_.get(), block.data(), block.size())) {
        if (size < 0) {
            fail();
        }
        take({block.data(), static_cast<std::size_t>(size)});
    }
    // libarchive also stops without a word at a later bzip2 stream whose start is damaged.
    const std::size_t consumed = archive_filter_bytes(archive_.get(), -1);
    if (kind_ == "bzip2" && bytes_.find_first_not_of('\0', consumed) != std::string_view::npos) {
        fail();
    }
    if (kind_ == "gzip" && !has_right_checksums(bytes_)) {
        fail();
    }
}

}  // namespace waypost
