// A file of a few arrays, as they lie in memory. It is mapped, so only what is used is read.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace waypost::lab {

[[noreturn]] void fail_as_damaged();

template <typename Items>
std::span<const std::byte> as_array(const Items& items) {
    return std::as_bytes(std::span(items));
}

// Whatever fails, the file is either the old one or all of the new one.
void write_arrays(const std::string& path, const std::vector<std::span<const std::byte>>& arrays);

// Asked for what the file does not have, it calls fail_as_damaged().
class Arrays {
public:
    Arrays(std::string path, std::size_t count);
    Arrays(const Arrays&) = delete;
    ~Arrays();

    template <typename Item>
    std::span<const Item> all(std::size_t array) const {
        const std::span<const std::byte> bytes = arrays_[array];
        return {reinterpret_cast<const Item*>(bytes.data()), bytes.size() / sizeof(Item)};
    }

    template <typename Item>
    std::span<const Item> some(std::size_t array, std::size_t first, std::size_t count) const {
        const std::span<const Item> items = all<Item>(array);
        if (first > items.size() || count > items.size() - first) {
            fail_as_damaged();
        }
        return items.subspan(first, count);
    }

    template <typename Item>
    const Item& one(std::size_t array, std::size_t place) const {
        return some<Item>(array, place, 1).front();
    }

    // In the file itself. A command that is killed meanwhile may leave a part of each value.
    template <typename Item>
    void overwrite(std::size_t array, std::size_t place, const Item& item) {
        overwrite(&one<Item>(array, place), &item, sizeof item);
    }

private:
    void overwrite(const void* mapped, const void* bytes, std::size_t count);

    std::string path_;
    std::span<std::byte> mapping_;
    std::vector<std::span<const std::byte>> arrays_;
};

}  // namespace waypost::lab
