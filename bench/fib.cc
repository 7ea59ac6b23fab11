#include "bench/fib.h"

#include <stdexcept>
#include <string>

namespace waypost::bench {

std::shared_ptr<rte_fib> make_fib(const std::vector<Prefix>& prefixes) {
    static int made = 0;
    rte_fib_conf settings{};
    settings.type = RTE_FIB_DIR24_8;
    settings.max_routes = static_cast<int>(prefixes.size() + 16);
    settings.dir24_8 = {RTE_FIB_DIR24_8_1B, 64};
    const std::string name = "fib-" + std::to_string(made++);
    std::shared_ptr<rte_fib> fib(rte_fib_create(name.c_str(), -1, &settings), rte_fib_free);
    for (const Prefix& prefix : prefixes) {
        if (!fib || rte_fib_add(fib.get(), prefix.address, prefix.length, prefix.value) != 0) {
            throw std::runtime_error("rte_fib refuses the table");
        }
    }
    // It keeps its scalar path on a processor without AVX-512.
    rte_fib_select_lookup(fib.get(), RTE_FIB_LOOKUP_DIR24_8_VECTOR_AVX512);
    return fib;
}

}  // namespace waypost::bench
