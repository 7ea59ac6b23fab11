#include "control/lab/probe/pairs.h"

#include <algorithm>
#include <numeric>

#include "control/core/random.h"

namespace waypost::lab {

std::vector<Pair> some_pairs(std::uint64_t count, std::uint64_t most, std::uint64_t seed) {
    const std::uint64_t all = count * (count - 1);
    Random random(seed);
    std::vector<std::uint64_t> numbers;
    if (most >= all / 2) {
        numbers.resize(all);
        std::iota(numbers.begin(), numbers.end(), 0);
    }
    while (numbers.size() < std::min(most, all)) {
        while (numbers.size() < most) {
            numbers.push_back(random.below(all));
        }
        std::ranges::sort(numbers);
        numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    }
    random.shuffle(numbers);
    numbers.resize(std::min(most, all));
    std::vector<Pair> pairs;
    pairs.reserve(numbers.size());
    for (const std::uint64_t number : numbers) {
        pairs.emplace_back(number % count, (number % count + 1 + number / count) % count);
    }
    return pairs;
}

}  // namespace waypost::lab
