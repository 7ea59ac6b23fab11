#include "control/lab/state/headers.h"

#include "control/lab/state/arrays.h"
#include "control/lab/tables.h"
#include "control/plan/image.h"

namespace waypost::lab {
namespace {

enum HeaderArray { by_host, header_words_of_all, header_arrays };

struct Header {
    std::uint32_t part = 0;  // from 1, or 0 for a host that no plan has
    std::uint32_t kind = 0;
    std::uint32_t first_word = 0;
    std::uint32_t words = 0;
};

}  // namespace

void save_headers(const State& state, const Plans& plans, const std::string& path) {
    std::vector<Header> headers(state.members.back().host + 1);
    Words all_words;
    std::uint32_t part = 0;
    for (const Plan& plan : plans.in_force()) {
        ++part;
        const NodeMap<std::uint32_t> hosts = hosts_of(state, plan.graph);
        for (const Node node : plan.graph.nodes()) {
            const Words words = header_words(plan, node);
            headers[hosts[node]] = {part, wire_kind(plan.kind),
                                    static_cast<std::uint32_t>(all_words.size()),
                                    static_cast<std::uint32_t>(words.size())};
            all_words.insert(all_words.end(), words.begin(), words.end());
        }
    }
    write_arrays(path, {as_array(headers), as_array(all_words)});
}

std::optional<Frame> stored_header(const std::string& path, std::uint32_t from, std::uint32_t to) {
    const Arrays file(path, header_arrays);
    const auto& header = file.one<Header>(by_host, to);
    if (header.part == 0 || header.part != file.one<Header>(by_host, from).part) {
        return std::nullopt;
    }
    const auto words =
        file.some<std::uint32_t>(header_words_of_all, header.first_word, header.words);
    return Frame{.kind = static_cast<std::uint8_t>(header.kind),
                 .words = {words.begin(), words.end()}};
}

}  // namespace waypost::lab
