#include "control/fabric/admission.h"

#include <algorithm>

#include "control/analysis/verify.h"
#include "control/core/error.h"
#include "control/plan/image.h"
#include "dataplane/image.h"

namespace waypost {

std::uint32_t admit(const Plan& plan) {
    constexpr std::size_t least_hop_limit = 64;
    const ImageCompiler addresses_fit(plan);
    if (plan.graph.size() > WP_MAX_HOSTS) {
        throw InputError("the plan has {} nodes, and 198.18.0.0/15 has addresses for {}",
                         plan.graph.size(), int{WP_MAX_HOSTS});
    }
    const Delivery delivery = check_delivery(plan);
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
    return std::max(delivery.longest_hops, least_hop_limit);
}

}  // namespace waypost
