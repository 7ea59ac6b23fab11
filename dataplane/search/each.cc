#include "dataplane/search/one.h"

namespace waypost {
namespace {

template <Simd simd>
void each(const std::uint32_t* const* tables, const std::uint32_t* keys, std::uint32_t* values,
          std::size_t count) {
    with_search(simd, [=](auto search) {
        for (std::size_t index = 0; index < count; ++index) {
            values[index] = search.find(tables[index], keys[index]) - tables[index];
        }
        // In the loop above, each wrong guess at a table's length would keep these loads from
        // overlapping.
#pragma GCC unroll 4
        for (std::size_t index = 0; index < count; ++index) {
            values[index] = tables[index][values[index]];
        }
    });
}

}  // namespace

SearchEach search_each(Simd simd) {
    return simd == Simd::avx512 ? each<Simd::avx512>
           : simd == Simd::avx2 ? each<Simd::avx2>
                                : each<Simd::portable>;
}

}  // namespace waypost
