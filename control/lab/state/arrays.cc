// The file starts with the length of each array. Each array is padded to whole 64-bit words.
#include "control/lab/state/arrays.h"

#include <fcntl.h>
#include <sys/mman.h>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/system/advice.h"
#include "dataplane/abi/file_descriptor.h"

namespace waypost::lab {
namespace {

using Length = std::uint64_t;

std::size_t padded(std::size_t bytes) {
    return (bytes + sizeof(Length) - 1) / sizeof(Length) * sizeof(Length);
}

}  // namespace

void fail_as_damaged() {
    throw Failure("the state of the lab is damaged; run {}", advice_to_end());
}

void write_arrays(const std::string& path, const std::vector<std::span<const std::byte>>& arrays) {
    std::vector<Length> lengths;
    std::size_t size = 0;
    for (const std::span<const std::byte> array : arrays) {
        lengths.push_back(array.size());
        size += sizeof(Length) + padded(array.size());
    }
    std::string contents;
    contents.reserve(size);
    const auto append = [&](std::span<const std::byte> array) {
        contents.append(reinterpret_cast<const char*>(array.data()), array.size());
        contents.resize(padded(contents.size()));
    };
    append(as_array(lengths));
    for (const std::span<const std::byte> array : arrays) {
        append(array);
    }
    write_atomically(path, contents);
}

Arrays::Arrays(std::string path, std::size_t count) : path_(std::move(path)) {
    const FileDescriptor file(open(path_.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file && errno == ENOENT) {
        fail_as_damaged();
    }
    const std::size_t size = lseek(checked(file.get(), "open " + path_), 0, SEEK_END);
    std::vector<Length> lengths(count);
    std::size_t end = count * sizeof(Length);
    bool is_whole = pread(file.get(), lengths.data(), end, 0) == static_cast<ssize_t>(end);
    std::vector<std::size_t> starts;
    for (const Length length : lengths) {
        is_whole &= length <= size;
        starts.push_back(end);
        end += padded(length);
    }
    if (!is_whole || end != size) {
        fail_as_damaged();
    }
    void* mapped = mmap(nullptr, size, PROT_READ, MAP_SHARED, file.get(), 0);
    checked(mapped == MAP_FAILED ? -1 : 0, "map " + path_);
    mapping_ = {static_cast<std::byte*>(mapped), size};
    for (std::size_t array = 0; array < count; ++array) {
        arrays_.emplace_back(mapping_.subspan(starts[array], lengths[array]));
    }
}

Arrays::~Arrays() {
    munmap(mapping_.data(), mapping_.size());
}

void Arrays::overwrite(const void* mapped, const void* bytes, std::size_t count) {
    const std::string purpose = "write " + path_;
    const FileDescriptor file(checked(open(path_.c_str(), O_WRONLY | O_CLOEXEC), purpose));
    const off_t offset = static_cast<const std::byte*>(mapped) - mapping_.data();
    if (checked(pwrite(file.get(), bytes, count, offset), purpose) != static_cast<ssize_t>(count)) {
        throw Failure("cannot {}: there is no room", purpose);
    }
}

}  // namespace waypost::lab
