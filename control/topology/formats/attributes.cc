#include "control/topology/formats/attributes.h"

#include "control/core/text.h"

namespace waypost {

Identity identity_from(std::string id, Attributes attributes) {
    Identity identity{std::move(id)};
    identity.name = attributes["label"].empty() ? attributes["name"] : attributes["label"];
    for (const auto& [across, up] :
         {std::pair{"x", "y"}, {"lon", "lat"}, {"longitude", "latitude"}}) {
        const std::optional<double> x = parse_real(trimmed(attributes[across]));
        const std::optional<double> y = parse_real(trimmed(attributes[up]));
        if (x && y) {
            identity.position = {*x, *y};
        }
    }
    return identity;
}

}  // namespace waypost
