// A list whose items are read from a file only when they are used, so that a command about a few
// nodes costs no more in a large lab than in a small one.
#pragma once

#include <functional>
#include <memory>
#include <set>
#include <vector>

namespace waypost::lab {

// An item keeps its address until edit() is called.
template <typename Item>
class Stored {
public:
    using Reader = std::function<Item(std::size_t place)>;

    Stored() = default;
    Stored(std::size_t size, Reader read) : room_(std::make_unique<Room>(size, std::move(read))) {}
    Stored(const Stored& other) : own_(other.begin(), other.end()) {}
    Stored(Stored&&) noexcept = default;
    Stored& operator=(Stored&&) noexcept = default;

    std::size_t size() const { return room_ ? room_->size() : own_.size(); }
    const Item& operator[](std::size_t place) const {
        return room_ ? room_->item(place) : own_[place];
    }
    const Item& front() const { return (*this)[0]; }
    const Item& back() const { return (*this)[size() - 1]; }
    // These read all items.
    const Item* begin() const { return room_ ? room_->all() : own_.data(); }
    const Item* end() const { return begin() + size(); }

    void set(std::size_t place, Item item) {
        (room_ ? room_->item(place) : own_[place]) = std::move(item);
        changed_.insert(place);
    }
    // The places that set() was given.
    const std::set<std::size_t>& changed() const { return changed_; }

    // For any other change. The list then has no more to do with its file.
    std::vector<Item>& edit() {
        if (room_) {
            own_.assign(std::make_move_iterator(room_->all()),
                        std::make_move_iterator(room_->all() + size()));
            room_.reset();
        }
        return own_;
    }
    bool is_edited() const { return !room_; }

private:
    // For all items. The pages of those that are never read stay untouched.
    class Room {
    public:
        Room(std::size_t size, Reader read)
            : is_read_(size), read_(std::move(read)), items_(Allocator().allocate(size)) {}
        Room(const Room&) = delete;
        ~Room() {
            for (const std::size_t place : places_read_) {
                std::destroy_at(items_ + place);
            }
            Allocator().deallocate(items_, size());
        }

        std::size_t size() const { return is_read_.size(); }

        Item& item(std::size_t place) {
            if (!is_read_.at(place)) {
                std::construct_at(items_ + place, read_(place));
                is_read_[place] = true;
                places_read_.push_back(place);
            }
            return items_[place];
        }

        Item* all() {
            for (std::size_t place = 0; places_read_.size() < size(); ++place) {
                item(place);
            }
            return items_;
        }

    private:
        using Allocator = std::allocator<Item>;

        std::vector<bool> is_read_;
        std::vector<std::size_t> places_read_;
        Reader read_;
        Item* items_;
    };

    std::unique_ptr<Room> room_;
    std::vector<Item> own_;
    std::set<std::size_t> changed_;
};

}  // namespace waypost::lab
