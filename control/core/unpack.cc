#include "control/core/unpack.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <zlib.h>

#include <array>
#include <new>
#include <span>

#include "control/core/error.h"

namespace waypost {
namespace {

enum class Progress { more, ended, damaged };

// In both classes, step() consumes from the front of `input` and fills the front of `room`.
class Gzip {
public:
    static constexpr const char* name = "gzip";
    static bool starts(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

    Gzip() {
        constexpr int gzip_wrapper = 16;
        if (inflateInit2(&stream_, MAX_WBITS + gzip_wrapper) != Z_OK) {
            throw std::bad_alloc();
        }
    }
    Gzip(const Gzip&) = delete;
    ~Gzip() { inflateEnd(&stream_); }

    Progress step(std::string_view& input, std::span<char>& room) {
        stream_.next_in = reinterpret_cast<const Bytef*>(input.data());
        stream_.avail_in = input.size();
        stream_.next_out = reinterpret_cast<Bytef*>(room.data());
        stream_.avail_out = room.size();
        const int status = inflate(&stream_, Z_NO_FLUSH);
        input.remove_prefix(input.size() - stream_.avail_in);
        room = room.last(stream_.avail_out);
        if (status == Z_STREAM_END) {
            return Progress::ended;
        }
        return status == Z_OK || status == Z_BUF_ERROR ? Progress::more : Progress::damaged;
    }

private:
    z_stream stream_{};
};

class Bzip2 {
public:
    static constexpr const char* name = "bzip2";
    // The signature alone is plain text, so the mark of a block or of the end must follow.
    static bool starts(std::string_view bytes) {
        return bytes.size() >= 10 && bytes.starts_with("BZh") &&
               (bytes.substr(4, 6) == "1AY&SY" || bytes.substr(4, 6) == "\x17rE8P\x90");
    }

    Bzip2() {
        if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) {
            throw std::bad_alloc();
        }
    }
    Bzip2(const Bzip2&) = delete;
    ~Bzip2() { BZ2_bzDecompressEnd(&stream_); }

    Progress step(std::string_view& input, std::span<char>& room) {
        stream_.next_in = const_cast<char*>(input.data());
        stream_.avail_in = input.size();
        stream_.next_out = room.data();
        stream_.avail_out = room.size();
        const int status = BZ2_bzDecompress(&stream_);
        input.remove_prefix(input.size() - stream_.avail_in);
        room = room.last(stream_.avail_out);
        if (status == BZ_STREAM_END) {
            return Progress::ended;
        }
        return status == BZ_OK ? Progress::more : Progress::damaged;
    }

private:
    bz_stream stream_{};
};

// Hands each piece to `take`. Parallel compressors write several streams, one after another.
template <typename Format, typename Take>
void expand(std::string_view input, const std::string& source, Take take) {
    std::array<char, 65536> block;
    while (input.find_first_not_of('\0') != std::string_view::npos) {
        Format format;
        for (Progress progress = Progress::more; progress != Progress::ended;) {
            std::span<char> room = block;
            progress = format.step(input, room);
            if (progress == Progress::damaged) {
                throw InputError("{}: the {} data is damaged; copy the file again", source,
                                 Format::name);
            }
            if (progress == Progress::more && input.empty() && !room.empty()) {
                throw InputError("{}: the {} data is truncated; copy the file again", source,
                                 Format::name);
            }
            take(std::string_view(block.data(), block.size() - room.size()));
        }
    }
}

// Past `kept` bytes, the first pass only measures, so that refusing a bomb takes little memory.
template <typename Format>
std::string expand_within(std::string_view input, const std::string& source, std::size_t limit) {
    const std::size_t kept = limit / 16;
    std::string output;
    std::size_t size = 0;
    expand<Format>(input, source, [&](std::string_view piece) {
        size += piece.size();
        if (size > limit) {
            throw InputError("{} unpacks to more than the limit of {} MiB", source, limit >> 20);
        }
        if (size <= kept) {
            output += piece;
        }
    });
    if (size > kept) {
        output.clear();
        output.reserve(size);
        expand<Format>(input, source, [&](std::string_view piece) { output += piece; });
    }
    return output;
}

}  // namespace

std::string unpack(std::string bytes, const std::string& source, std::size_t limit) {
    if (Gzip::starts(bytes)) {
        return expand_within<Gzip>(bytes, source, limit);
    }
    if (Bzip2::starts(bytes)) {
        return expand_within<Bzip2>(bytes, source, limit);
    }
    if (bytes.starts_with("PK\x03\x04")) {
        throw InputError("{} is a zip archive or a spreadsheet; unpack it, or save it as CSV",
                         source);
    }
    if (bytes.starts_with("\3757zXZ") || bytes.starts_with("\x28\xB5\x2F\xFD")) {
        throw InputError("{} is packed with xz or zstd; unpack it, or use gzip or bzip2", source);
    }
    return bytes;
}

}  // namespace waypost
