// Lists that only grow at their end, made of chunks from one pool. An item stays where it is until
// its whole list is given up, and the chunks that were given up last are the first to be used
// again.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "dataplane/search/huge_vector.h"
#include "dataplane/search/prefetch.h"

namespace waypost {

template <typename Item>
class Chains {
    static constexpr std::size_t chunk_bytes = 2048;
    static constexpr std::size_t chunk_size = chunk_bytes / sizeof(Item) - 1;

    struct alignas(64) Chunk {
        Chunk* next;
        Item items[chunk_size];
    };

public:
    // Its chunks form a ring, so the last one names the first. All others are full.
    class Chain {
    public:
        bool empty() const { return end_ == nullptr; }
        bool is_full() const { return free_ == end_; }
        // For a chain that is not full.
        Item& add() {
            prefetch_to_write(free_, 2 * 64);
            return *free_++;
        }

        // An item that has waited has long left the cache, so this asks for each chunk ahead.
        template <typename Visit>
        void for_each(Visit visit) const {
            Chunk* const last = empty() ? nullptr : last_chunk();
            Chunk* chunk = empty() ? nullptr : last->next;
            for (; chunk != last; chunk = chunk->next) {
                const Item* coming = chunk->next->items;
                prefetch_to_write(chunk->next);
                for (Item& item : chunk->items) {
                    prefetch_to_write(coming++);
                    visit(item);
                }
            }
            for (Item& item : std::span(empty() ? nullptr : last->items, free_)) {
                visit(item);
            }
        }

    private:
        friend Chains;

        Chunk* last_chunk() const {
            return reinterpret_cast<Chunk*>(reinterpret_cast<char*>(end_ - chunk_size) -
                                            offsetof(Chunk, items));
        }

        Item* free_ = nullptr;
        Item* end_ = nullptr;
    };

    // For a chain that is full, as an empty one is.
    [[gnu::noinline]] void extend(Chain& chain) {
        if (spare_ == nullptr) {
            for (Chunk& chunk :
                 slabs_.emplace_back(HugeAllocator<Chunk>::huge_page / chunk_bytes)) {
                chunk.next = std::exchange(spare_, &chunk);
            }
        }
        Chunk* const chunk = std::exchange(spare_, spare_->next);
        prefetch_to_write(spare_);
        chunk->next = chain.empty() ? chunk : std::exchange(chain.last_chunk()->next, chunk);
        chain.free_ = chunk->items;
        chain.end_ = chunk->items + chunk_size;
    }

    void give_up(Chain& chain) {
        if (!chain.empty()) {
            spare_ = std::exchange(chain.last_chunk()->next, spare_);
            chain = {};
        }
    }

private:
    std::vector<HugeVector<Chunk>> slabs_;
    Chunk* spare_ = nullptr;
};

}  // namespace waypost
