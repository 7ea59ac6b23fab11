// Lays a table out for the search.
#include "dataplane/search/search.h"

#include <array>
#include <bit>
#include <functional>
#include <stdexcept>

#include "dataplane/search/layouts.h"

namespace waypost {
namespace {

using namespace search;
using Span = std::span<const std::uint32_t>;

// Either index may take this many bytes for each entry of the table.
constexpr std::uint64_t index_bytes_per_entry = 32;
// ... or this many in all, which still fits the first-level cache beside the frames.
constexpr std::uint64_t small_index_bytes = 16384;
// A direct index is the faster one for as long as it fits the second-level cache with ease.
constexpr std::uint64_t small_direct_bytes = 131072;

// The last entry fills the places up to a power of two.
template <typename Table>
std::shared_ptr<Table> make_registers(Span starts, Span values, int levels) {
    const auto table = std::make_shared<Table>();
    // Its turns, with the first as the highest bit, are a place's rank in the table.
    const auto rank = [&](std::size_t place) {
        std::size_t reversed = 0;
        for (int level = 0; level < levels; ++level) {
            reversed = 2 * reversed + (place >> level & 1);
        }
        return std::min(reversed, starts.size() - 1);
    };
    for (std::size_t place = 0; place < 1U << levels; ++place) {
        table->pivots[place] = starts[rank(place)] ^ Table::bias;
        table->values[place] = values[rank(place)];
    }
    return table;
}

Direct make_direct(Span starts, Span values) {
    // A gather reads four bytes.
    Direct table{starts.back(), std::vector<std::uint8_t>(starts.back() + 4, values.back())};
    for (std::size_t entry = 0; entry + 1 < starts.size(); ++entry) {
        std::fill(&table.values[starts[entry]], &table.values[starts[entry + 1]], values[entry]);
    }
    return table;
}

std::uint32_t shift_within(std::uint64_t budget, std::uint32_t last) {
    std::uint32_t shift = 1;
    while (((last >> shift) + 1ULL) * sizeof(std::uint32_t) > budget) {
        ++shift;
    }
    return shift;
}

Buckets::Form form_of(const Buckets& table) {
    if (2 * table.shift + 3 * table.value_bits < 32) {
        return Buckets::triple;
    }
    return table.shift + 2 * table.value_bits < 32 ? Buckets::pair : Buckets::ranked;
}

// For the run of keys from `first`, at which `entry` is in force.
std::uint32_t bucket_word(const Buckets& table, std::uint32_t first, std::uint32_t entry) {
    const Buckets::Form form = form_of(table);
    const std::uint32_t run = (1U << table.shift) - 1;
    const auto starts_in_run = [&](std::size_t later) {
        return later < table.starts.size() && table.starts[later] - first <= run;
    };
    const std::uint32_t splits = form == Buckets::triple ? 2 : 1;
    if (starts_in_run(entry + splits + 1)) {
        return entry << 1 | Buckets::crowded;
    }
    std::uint32_t word = (form == Buckets::ranked ? entry : table.values[entry]) << 1;
    for (std::uint32_t split = 1; split <= splits; ++split) {
        const bool used = starts_in_run(entry + split);
        const std::uint32_t last_before = used ? table.starts[entry + split] - first - 1 : run;
        word |= last_before << (32 - split * table.shift);
        if (used && form != Buckets::ranked) {
            word |= table.values[entry + split] << (1 + split * table.value_bits);
        }
    }
    return word;
}

Buckets make_buckets(Span starts, Span values, std::uint64_t budget, std::uint32_t value_bits) {
    Buckets table{starts.back(),
                  shift_within(budget, starts.back()),
                  value_bits,
                  {},
                  {starts.begin(), starts.end()},
                  {values.begin(), values.end()}};
    std::uint32_t entry = 0;
    for (std::uint64_t first = 0; first <= table.last; first += 1U << table.shift) {
        while (entry + 1 < starts.size() && starts[entry + 1] <= first) {
            ++entry;
        }
        table.words.push_back(bucket_word(table, first, entry));
    }
    return table;
}

}  // namespace

IntervalSearch::IntervalSearch(Span starts, Span values, Simd simd) {
    if (starts.empty() || starts[0] != 0 || starts.size() != values.size() ||
        std::adjacent_find(starts.begin(), starts.end(), std::greater_equal()) != starts.end()) {
        throw std::invalid_argument(
            "a table needs starts that ascend from 0, and a value for each");
    }
    const Kernels& kernels = kernels_for(simd);
    const int levels = std::bit_width(starts.size() - 1);
    const std::uint32_t greatest = *std::max_element(values.begin(), values.end());
    if (std::max(starts.back(), greatest) <= UINT16_MAX && narrow_kernel(simd, levels) != nullptr) {
        table_ = make_registers<Narrow>(starts, values, levels);
        kernel_ = narrow_kernel(simd, levels);
        layout_ = "narrow";
        bytes_ = 2 * sizeof(std::uint16_t) << levels;
        return;
    }
    if (levels <= kernels.max_levels) {
        table_ = make_registers<Registers>(starts, values, levels);
        kernel_ = kernels.registers[levels];
        layout_ = "registers";
        bytes_ = 2 * sizeof(std::uint32_t) << levels;
        return;
    }
    const std::uint64_t budget = std::max(small_index_bytes, index_bytes_per_entry * starts.size());
    if (greatest <= UINT8_MAX && starts.back() < std::max(budget, small_direct_bytes)) {
        const auto table = std::make_shared<Direct>(make_direct(starts, values));
        table_ = table;
        kernel_ = kernels.direct;
        layout_ = "direct";
        bytes_ = table->values.size();
        return;
    }
    const auto table = std::make_shared<Buckets>(
        make_buckets(starts, values, budget, std::bit_width(greatest | 1)));
    table_ = table;
    kernel_ = kernels.buckets[form_of(*table)];
    layout_ = std::array{"triple", "pair", "ranked"}[form_of(*table)];
    bytes_ = sizeof(std::uint32_t) * (table->words.size() + 2 * starts.size());
}

}  // namespace waypost
