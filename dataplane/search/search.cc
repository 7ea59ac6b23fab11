// Lays a table out for the search.
#include "dataplane/search/search.h"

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

// The last entry fills the places up to a power of two.
Registers make_registers(Span starts, Span values, int levels) {
    Registers table{};
    table.levels = levels;
    const auto entry = [&](std::size_t place) { return std::min(place, starts.size() - 1); };
    for (int level = 0; level < levels; ++level) {
        for (std::size_t pivot = 0; pivot < 1U << level; ++pivot) {
            const std::size_t place = (2 * pivot + 1) << (levels - level - 1);
            table.pivots[(1U << level) + pivot] = starts[entry(place)] ^ Registers::bias;
        }
    }
    for (std::size_t place = 0; place < 1U << levels; ++place) {
        table.values[place] = values[entry(place)];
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

Buckets make_buckets(Span starts, Span values, std::uint64_t budget, std::uint32_t value_bits) {
    Buckets table{
        starts.back(), 1, 0, {}, {starts.begin(), starts.end()}, {values.begin(), values.end()}};
    while (((table.last >> table.shift) + 1ULL) * sizeof(std::uint32_t) > budget) {
        ++table.shift;
    }
    const std::uint32_t spare_bits = 31 - table.shift;
    table.value_bits = 2 * value_bits <= spare_bits ? value_bits : 0;
    table.words.resize((table.last >> table.shift) + 1);

    const std::uint32_t run = (1U << table.shift) - 1;
    std::uint32_t entry = 0;
    for (std::uint32_t bucket = 0; bucket < table.words.size(); ++bucket) {
        const std::uint32_t first = bucket << table.shift;
        const auto starts_by = [&](std::size_t later, std::uint32_t key) {
            return later < starts.size() && starts[later] <= key;
        };
        while (starts_by(entry + 1, first)) {
            ++entry;
        }
        if (starts_by(entry + 2, first + run)) {
            table.words[bucket] = entry << 1 | Buckets::crowded;
            continue;
        }
        const bool split = starts_by(entry + 1, first + run);
        const std::uint32_t before_split = split ? starts[entry + 1] - first - 1 : run;
        const std::uint32_t answers =
            table.value_bits == 0 ? entry
                                  : values[entry] | values[entry + split] << table.value_bits;
        table.words[bucket] = before_split << (32 - table.shift) | answers << 1;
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
    if (levels <= kernels.max_levels) {
        table_ = std::make_shared<Registers>(make_registers(starts, values, levels));
        kernel_ = kernels.registers[levels];
        layout_ = "registers";
        bytes_ = 2 * sizeof(std::uint32_t) << levels;
        return;
    }
    const std::uint32_t greatest = *std::max_element(values.begin(), values.end());
    const std::uint64_t budget = std::max(small_index_bytes, index_bytes_per_entry * starts.size());
    if (greatest <= UINT8_MAX && starts.back() < budget) {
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
    kernel_ = table->value_bits != 0 ? kernels.packed : kernels.ranked;
    layout_ = table->value_bits != 0 ? "packed" : "ranked";
    bytes_ = sizeof(std::uint32_t) * (table->words.size() + 2 * starts.size());
}

}  // namespace waypost
