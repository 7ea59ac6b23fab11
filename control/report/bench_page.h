// The results of `waypost bench` as one self-contained HTML page.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace waypost {

// `results` is what `waypost bench --json` prints.
std::string bench_page(const nlohmann::ordered_json& results);

}  // namespace waypost
