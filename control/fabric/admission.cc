#include "control/fabric/admission.h"

#include <algorithm>

#include "control/analysis/verify.h"
#include "control/core/error.h"
#include "control/plan/image.h"
#include "dataplane/abi/image.h"

namespace waypost {

std::uint32_t admit(const Plan& plan) {
    constexpr std::size_t least_hop_limit = 64;
    constexpr std::size_t sample = 4000;
    const ImageCompiler addresses_fit(plan);
    const Delivery delivery =
        check_delivery(plan, plan.graph.size() <= checked_in_full ? 0 : sample);
    if (!delivery.valid) {
        throw Failure("the plan is not valid: {}; mend it until `waypost verify` passes",
                      delivery.complaint);
    }
    if (delivery.longest_hops > WP_MAX_HOPS) {
        throw InputError(
            "the plan has a route of {} hops, and a header counts up to {}; the scheme `shortest` "
            "has the shortest routes",
            delivery.longest_hops, int{WP_MAX_HOPS});
    }
    // A frame that leaves a detour early starts on a second route. Detours count their own hops.
    const std::size_t hops = delivery.longest_hops * (plan.is_protected() ? 2 : 1);
    return delivery.sampled ? std::size_t{WP_MAX_HOPS}
                            : std::clamp<std::size_t>(hops, least_hop_limit, WP_MAX_HOPS);
}

}  // namespace waypost
