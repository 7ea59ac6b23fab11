// The lab.conf of Kathará and Netkit: `device[0]=domain` puts an interface in a collision domain.
#include <algorithm>
#include <unordered_map>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

struct Setting {
    std::string_view device;
    std::string_view key;
    std::string_view value;
};

std::optional<Setting> setting_of(std::string_view line) {
    const std::size_t open = line.find_first_of("[= \t,");
    const std::size_t close = line.find(']');
    if (open == 0 || close == std::string_view::npos || line[std::min(open, close)] != '[' ||
        !trimmed(line.substr(close + 1)).starts_with('=')) {
        return std::nullopt;
    }
    return Setting{line.substr(0, open), trimmed(line.substr(open + 1, close - open - 1)),
                   trimmed(line.substr(line.find('=', close) + 1))};
}

// Such as LAB_AUTHOR="...", or Netkit's list of the machines to start.
bool describes_lab(std::string_view line) {
    const std::size_t equals = line.find('=');
    return equals != std::string_view::npos &&
           trimmed(line.substr(0, equals)).find_first_of("[ \t,") == std::string_view::npos;
}

bool is_kathara(std::string_view text) {
    Lines line(text);
    while (line.next() && describes_lab(line.text())) {
    }
    return setting_of(line.text()).has_value();
}

// Without its quotes, and the MAC address or comment that may follow.
std::string_view domain_of(std::string_view value) {
    value.remove_prefix(value.find_first_of("\"'") == 0 ? 1 : 0);
    return trimmed(value.substr(0, value.find_first_of("\"'/#")));
}

void read_kathara(std::string_view text, GraphBuilder& builder) {
    std::vector<std::pair<std::string_view, std::vector<Node>>> domains;
    std::unordered_map<std::string_view, std::size_t> by_name;
    for (Fields line(text, builder); line.advance();) {
        const std::optional<Setting> setting = setting_of(line.text());
        if (!setting) {
            line.require(describes_lab(line.text()), "a setting such as `r1[0]=A`");
            continue;
        }
        const Node device = builder.node(setting->device);
        if (!parse_integer(setting->key)) {
            continue;
        }
        const std::string_view domain = domain_of(setting->value);
        line.require(!domain.empty(), "the name of a collision domain");
        const auto [found, is_new] = by_name.emplace(domain, domains.size());
        if (is_new) {
            domains.push_back({domain, {}});
        }
        domains[found->second].second.push_back(device);
    }
    for (const auto& [name, devices] : domains) {
        builder.shared_link(name, devices, [] {});
    }
}

}  // namespace

Format kathara_format() {
    return {"kathara", "The `lab.conf` of Kathará and Netkit", "none", is_kathara, read_kathara};
}

}  // namespace waypost
