#include "control/topology/generators.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/core/random.h"
#include "control/core/text.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

// The one or two numbers after the colon.
struct Size {
    std::size_t first = 0;
    std::size_t second = 1;
};

void link_path(Graph& graph, std::size_t first, std::size_t step, std::size_t count, bool closed) {
    for (std::size_t index = 1; index < count; ++index) {
        graph.add_link(Node(first + (index - 1) * step), Node(first + index * step));
    }
    if (closed && count > 2) {
        graph.add_link(Node(first + (count - 1) * step), Node(first));
    }
}

template <bool ClosedRows, bool ClosedColumns>
void link_lattice(Graph& graph, Size size, Random&) {
    for (std::size_t row = 0; row < size.first; ++row) {
        link_path(graph, row * size.second, 1, size.second, ClosedRows);
    }
    for (std::size_t column = 0; column < size.second; ++column) {
        link_path(graph, column, size.second, size.first, ClosedColumns);
    }
}

// Links each of `count` nodes from `first` on to each of `other_count` from `other_first` on.
void link_all(Graph& graph, std::size_t first, std::size_t count, std::size_t other_first,
              std::size_t other_count) {
    for (std::size_t one = first; one < first + count; ++one) {
        for (std::size_t other = other_first; other < other_first + other_count; ++other) {
            graph.add_link(Node(one), Node(other));
        }
    }
}

void link_star(Graph& graph, Size size, Random&) {
    link_all(graph, 0, 1, 1, size.first - 1);
}

void link_complete(Graph& graph, Size size, Random&) {
    for (std::size_t node = 0; node < size.first; ++node) {
        link_all(graph, node, 1, node + 1, size.first - node - 1);
    }
}

void link_bipartite(Graph& graph, Size size, Random&) {
    link_all(graph, 0, size.first, size.first, size.second);
}

void link_hypercube(Graph& graph, Size, Random&) {
    for (std::size_t bit = 1; bit < graph.size(); bit *= 2) {
        for (const Node node : graph.nodes()) {
            if ((node.value & bit) == 0) {
                graph.add_link(node, Node(node.value | bit));
            }
        }
    }
}

// The switches of a K-ary fat tree: the core, then each pod's aggregation and edge layers.
void link_fat_tree(Graph& graph, Size size, Random&) {
    if (size.first % 2 != 0) {
        throw InputError("a fat tree needs an even K, such as fattree:{}", size.first + 1);
    }
    const std::size_t half = size.first / 2;
    for (std::size_t pod = 0; pod < size.first; ++pod) {
        const std::size_t aggregation = half * half + pod * size.first;
        for (std::size_t index = 0; index < half; ++index) {
            link_all(graph, aggregation + index, 1, index * half, half);
        }
        link_all(graph, aggregation, half, aggregation + half, half);
    }
}

void link_tree(Graph& graph, Size size, Random& random) {
    for (std::size_t node = 1; node < size.first; ++node) {
        graph.add_link(Node(random.below(node)), Node(node));
    }
}

// A random tree, and random links up to a mean degree of 4.
void link_random(Graph& graph, Size size, Random& random) {
    link_tree(graph, size, random);
    const std::size_t nodes = size.first;
    while (graph.link_count() < std::min(2 * nodes, nodes * (nodes - 1) / 2)) {
        const Node one(random.below(nodes));
        const Node other(random.below(nodes));
        if (one != other && graph.port_to(one, other) == no_port) {
            graph.add_link(one, other);
        }
    }
}

// Preferential attachment: each node links to two earlier ones, chosen in proportion to degree.
void link_power_law(Graph& graph, Size size, Random& random) {
    std::vector<Node> ends;
    for (std::size_t index = 1; index < size.first; ++index) {
        const Node node(index);
        while (graph.degree(node) < std::min<std::size_t>(2, index)) {
            const Node other = ends.empty() ? Node(0) : random.pick(ends);
            if (graph.port_to(node, other) == no_port) {
                graph.add_link(other, node);
            }
        }
        for (const Link& link : graph.links(node)) {
            ends.push_back(node);
            ends.push_back(link.to);
        }
    }
}

// In floating point, so that no description overflows.
struct Extent {
    double nodes;
    double links;  // at most
};

Extent sparse(double first, double second) {
    return {first * second, 2 * first * second};
}

struct Generator {
    std::string_view name;
    std::string_view parameters;
    void (*link)(Graph&, Size, Random&);
    Extent (*extent)(double, double) = sparse;
};

constexpr Generator generators[] = {
    {"path", "N", link_lattice<false, false>},
    {"ring", "N", link_lattice<false, true>},
    {"star", "N", link_star},
    {"complete", "N", link_complete,
     [](double n, double) {
         return Extent{n, n * (n - 1) / 2};
     }},
    {"bipartite", "AxB", link_bipartite,
     [](double a, double b) {
         return Extent{a + b, a * b};
     }},
    {"grid", "RxC", link_lattice<false, false>},
    {"cylinder", "RxC", link_lattice<false, true>},
    {"torus", "RxC", link_lattice<true, true>},
    {"hypercube", "D", link_hypercube,
     [](double d, double) {
         return Extent{std::exp2(d), d * std::exp2(d - 1)};
     }},
    {"fattree", "K", link_fat_tree,
     [](double k, double) {
         return Extent{5 * k * k / 4, k * k * k / 2};
     }},
    {"tree", "N", link_tree},
    {"random", "N", link_random},
    {"powerlaw", "N", link_power_law},
};

const Generator* find_generator(const std::string& spec) {
    for (const Generator& generator : generators) {
        if (spec.starts_with(std::string(generator.name) + ":")) {
            return &generator;
        }
    }
    return nullptr;
}

// 0 for what is not a number.
std::size_t parse_count(std::string_view text) {
    std::size_t count = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), count);
    if (end != text.end()) {
        return 0;
    }
    return error == std::errc::result_out_of_range ? SIZE_MAX : count;
}

Size parse_size(const Generator& generator, const std::string& spec) {
    const std::string_view text = std::string_view(spec).substr(generator.name.size() + 1);
    const bool two_numbers = generator.parameters.size() > 1;
    const std::size_t cross = text.find_first_of("xX");
    Size size;
    if (!two_numbers) {
        size.first = parse_count(text);
    } else if (cross != std::string_view::npos) {
        size = {parse_count(text.substr(0, cross)), parse_count(text.substr(cross + 1))};
    }
    if (size.first == 0 || size.second == 0) {
        throw InputError(
            "cannot generate '{0}': write {1}:{2} in whole numbers from 1, as in {1}:{3}", spec,
            generator.name, generator.parameters, two_numbers ? "4x6" : "8");
    }
    return size;
}

std::vector<std::string> generator_forms() {
    std::vector<std::string> forms;
    for (const Generator& generator : generators) {
        forms.push_back(fmt::format("{}:{}", generator.name, generator.parameters));
    }
    return forms;
}

}  // namespace

Graph generate(const std::string& spec, std::uint64_t seed) {
    const Generator* generator = find_generator(spec);
    if (generator == nullptr) {
        throw InputError("'{}' is not a generator, nor a file here; the generators are {}", spec,
                         joined(generator_forms()));
    }
    const Size size = parse_size(*generator, spec);
    const Extent extent =
        generator->extent(static_cast<double>(size.first), static_cast<double>(size.second));
    if (extent.nodes > max_nodes || extent.links > max_links) {
        throw InputError("{} is too large: the limits are {} nodes and {} links", spec, max_nodes,
                         max_links);
    }
    const std::string shortage = memory_shortage(200 * extent.nodes + 48 * extent.links);
    if (!shortage.empty()) {
        throw InputError("{} is too large: it {}", spec, shortage);
    }

    Graph graph;
    for (const Node node : NodeRange(static_cast<std::size_t>(extent.nodes))) {
        graph.add_node({std::to_string(node.value)});
    }
    Random random(seed);
    generator->link(graph, size, random);
    return graph;
}

}  // namespace waypost
