// How the time and memory of the schemes and of the offline commands grow from N to 10 N nodes.
#include <fcntl.h>
#include <fmt/core.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <numeric>

#include "bench/report.h"
#include "bench/workload.h"
#include "control/analysis/verify.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/edit/edit.h"
#include "control/plan/image.h"
#include "control/plan/plan_file.h"
#include "control/schemes/registry.h"
#include "control/system/process.h"
#include "control/topology/generators.h"
#include "control/topology/load.h"

namespace waypost::bench {
namespace {

// Bounds are exponents of N, without logarithms, on graphs with a few links for each node.
struct Entrant {
    const char* scheme;
    const char* family;
    std::size_t nodes;
    double labeling;
    double tables;  // all of them together
    const char* option = nullptr;
    const char* value = nullptr;  // none for a flag

    Settings settings() const {
        return option == nullptr ? Settings()
                                 : Settings{{option, value != nullptr ? value : "true"}};
    }
    std::string title() const {
        return scheme + (option == nullptr ? "" : fmt::format(" --{}", option)) +
               (value == nullptr ? "" : fmt::format(" {}", value));
    }
};

// Finding a center may take a search from every node; a prefix of prefix-shortest has N bits.
constexpr Entrant entrants[] = {
    {"tree", "powerlaw", 10000, 2, 1},
    {"dfs", "powerlaw", 3000, 1, 1},
    {"neighborly", "powerlaw", 3000, 1, 1},
    {"shape", "ring", 10000, 1, 1},
    {"linear", "powerlaw", 10000, 1, 1},
    {"shortest", "powerlaw", 200, 2, 2},
    {"prefix", "powerlaw", 10000, 1, 1},
    {"prefix-path", "powerlaw", 10000, 1, 1},
    {"prefix-strict", "powerlaw", 10000, 1, 1},
    {"prefix-optimal", "tree", 10000, 1, 1},
    {"prefix-shortest", "powerlaw", 50, 3, 3},
    {"heavy-light", "powerlaw", 10000, 2, 1},
    {"landmark", "powerlaw", 10000, 1.5, 1.5},
    {"name-independent", "powerlaw", 100, 2, 1.5},
    {"color", "powerlaw", 10000, 2, 1},
    {"alias", "powerlaw", 100, 2, 2},
    {"budget", "powerlaw", 2000, 2, 1},
    {"pivot", "powerlaw", 3000, 1.5, 1.5},
    {"hierarchy", "powerlaw", 10000, 1.33, 1.33},
    {"hierarchy", "powerlaw", 10000, 1.67, 1.67, "handshake"},
    {"name-independent", "powerlaw", 300, 2, 1.5, "stretch", "5"},
    {"heavy-light", "powerlaw", 10000, 2, 1, "designer-ports"},
};

double memory_bytes(const std::string& field) {
    std::ifstream status("/proc/self/status");
    std::string word;
    while (status >> word && word != field) {
    }
    double kibibytes = 0;
    status >> kibibytes;
    return 1024 * kibibytes;
}

void add_exponents(Case& measured, std::size_t nodes, double bound) {
    const double time = 1 + std::log10(measured.median("waypost") / measured.median("waypost-10n"));
    const double memory = std::log10(measured.bytes["waypost-10n"] / measured.bytes["waypost"]);
    measured.facts = {{"nodes", nodes},
                      {"bound_exponent", bound},
                      {"time_exponent", time},
                      {"memory_exponent", memory}};
    measured.remark =
        fmt::format("N = {}; time grows as N^{:.2f}, memory as N^{:.2f}; the bound is N^{:g}",
                    nodes, time, memory, bound);
}

// `work` takes 0 for N and 1 for 10 N.
Case growth(const std::string& name, std::size_t nodes, double bound, int rounds,
            const std::function<void(int)>& work) {
    Case measured{name, "k nodes/s", 1e3};
    std::vector<Subject> subjects;
    for (const int large : {0, 1}) {
        const std::string subject = large != 0 ? "waypost-10n" : "waypost";
        subjects.emplace_back(subject, [&, large, subject] {
            malloc_trim(0);
            std::ofstream("/proc/self/clear_refs") << 5;  // forgets the peak
            const double before = memory_bytes("VmRSS:");
            const double start = seconds_now();
            work(large);
            const double seconds = seconds_now() - start;
            measured.bytes[subject] =
                std::max({measured.bytes[subject], memory_bytes("VmHWM:") - before, 4096.0});
            return static_cast<double>(nodes) * (large != 0 ? 10 : 1) / seconds;
        });
    }
    take_turns(measured, subjects, rounds, false);
    add_exponents(measured, nodes, bound);
    return measured;
}

Graph graph_of(const char* family, std::size_t nodes) {
    return generate(fmt::format("{}:{}", family, nodes), 1);
}

Case reading(int rounds) {
    constexpr std::size_t nodes = 20000;
    std::string files[2];
    for (const int large : {0, 1}) {
        const Graph graph = graph_of("powerlaw", large != 0 ? 10 * nodes : nodes);
        for (const Node node : graph.nodes()) {
            for (const Link& link : graph.links(node)) {
                files[large] +=
                    link.to > node ? graph.id(node) + " " + graph.id(link.to) + "\n" : "";
            }
        }
    }
    return growth("read an edge list", nodes, 1, rounds, [&](int large) {
        if (parse_topology(files[large], "generated").graph.size() !=
            (large != 0 ? 10 * nodes : nodes)) {
            throw Failure("the reader lost nodes");
        }
    });
}

void compile_all(const Plan& plan) {
    const ImageCompiler compiler(plan);
    for (const Node node : plan.graph.nodes()) {
        Words slots(plan.graph.degree(node));
        std::iota(slots.begin(), slots.end(), 1);
        check_image(compiler.image(node, slots), slots.size() + 1);
    }
}

void measure_scheme(Report& report, const Entrant& entrant, int rounds) {
    const std::string name = fmt::format("{} on {}: ", entrant.title(), entrant.family);
    const auto label = [&](const Graph& graph) {
        return make_plan(graph, entrant.scheme, entrant.settings());
    };
    const Graph graphs[] = {graph_of(entrant.family, entrant.nodes),
                            graph_of(entrant.family, 10 * entrant.nodes)};
    Plan plans[2];
    report.add(growth(name + "label", entrant.nodes, entrant.labeling, rounds,
                      [&](int large) { plans[large] = label(graphs[large]); }));
    report.add(growth(name + "compile", entrant.nodes, entrant.tables, rounds,
                      [&](int large) { compile_all(plans[large]); }));

    // All pairs, so on smaller graphs.
    const std::size_t nodes = std::min<std::size_t>(entrant.nodes, 100);
    if (nodes < entrant.nodes) {
        plans[0] = label(graph_of(entrant.family, nodes));
        plans[1] = label(graph_of(entrant.family, 10 * nodes));
    }
    report.add(
        growth(name + "verify", nodes, std::max(2.0, entrant.tables), rounds, [&](int large) {
            if (!verify(plans[large]).passed()) {
                throw Failure("{}the plan fails", name);
            }
        }));
}

// A folder for saved plans, which goes with its contents.
class PlanFolder {
public:
    PlanFolder() { checked(mkdtemp(path_.data()) == nullptr ? -1 : 0, "make " + path_); }
    ~PlanFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }
    PlanFolder(const PlanFolder&) = delete;
    PlanFolder& operator=(const PlanFolder&) = delete;

    std::string plan(int large) const { return fmt::format("{}/{}.plan", path_, large); }

private:
    std::string path_ = std::filesystem::temp_directory_path() / "waypost-bench-XXXXXX";
};

// Runs the program in its own process, and returns that one's peak memory in bytes.
double run_waypost(std::vector<std::string> words) {
    words.insert(words.begin(), WAYPOST_BUILD "/waypost");
    const std::vector<char*> arguments = argument_list(words);
    const Descriptor sink(checked(open("/dev/null", O_WRONLY | O_CLOEXEC), "open /dev/null"));
    const pid_t child = checked(fork(), "start waypost");
    if (child == 0) {
        dup2(sink.get(), STDOUT_FILENO);
        dup2(sink.get(), STDERR_FILENO);
        execv(arguments[0], arguments.data());
        _exit(1);
    }
    int status = 0;
    rusage usage{};
    checked(wait4(child, &status, 0, &usage), "wait for waypost");
    if (status != 0) {
        throw Failure("`{}` failed", joined(words, " "));
    }
    return 1024.0 * static_cast<double>(usage.ru_maxrss);
}

// The ends of a link that the scheme lets go: the last one in the graph that `edit` accepts.
std::string removable_link(const Plan& plan) {
    for (Node node(plan.graph.size()); node.value-- > 0;) {
        for (const Link& link : plan.graph.links(node)) {
            try {
                edited(plan, {Operation::remove_link, {node, link.to}});
                return plan.graph.id(node) + " " + plan.graph.id(link.to);
            } catch (const InputError&) {
                continue;
            }
        }
    }
    throw Failure("{} lets no link go", plan.scheme);
}

// The commands that take a saved plan, as a user runs them. None may need more than linear time.
void measure_commands(Report& report, const std::string& scheme, int rounds) {
    constexpr std::size_t nodes = 4000;
    const PlanFolder folder;
    std::string links[2];
    for (const int large : {0, 1}) {
        const Plan plan = make_plan(graph_of("powerlaw", large != 0 ? 10 * nodes : nodes), scheme);
        save_plan(plan, folder.plan(large));
        links[large] = removable_link(plan);
    }
    malloc_trim(0);  // a child's peak starts from what its parent holds
    for (const std::string command :
         {"info PLAN", "show PLAN", "show PLAN 0", "show PLAN --json", "route PLAN 1 999",
          "route PLAN --sample 100", "verify PLAN --sample 100", "edit PLAN add-node new 7",
          "edit PLAN remove-link LINK"}) {
        Case measured{fmt::format("{} on powerlaw: {}", scheme, command), "k nodes/s", 1e3};
        std::vector<Subject> subjects;
        for (const int large : {0, 1}) {
            std::vector<std::string> words = split(
                command.ends_with("LINK") ? command.substr(0, command.rfind("LINK")) + links[large]
                                          : command,
                ' ');
            words[1] = folder.plan(large);
            const std::string subject = large != 0 ? "waypost-10n" : "waypost";
            subjects.emplace_back(subject, [&measured, words, large, subject] {
                const double start = seconds_now();
                measured.bytes[subject] = run_waypost(words);
                return static_cast<double>(nodes) * (large != 0 ? 10 : 1) / (seconds_now() - start);
            });
        }
        take_turns(measured, subjects, rounds, false);
        add_exponents(measured, nodes, 1);
        report.add(measured);
    }
}

}  // namespace

void run_control(Report& report, bool quick) {
    const int rounds = quick ? 1 : 5;
    for (const char* scheme : {"dfs", "prefix"}) {
        measure_commands(report, scheme, rounds);
    }
    report.add(reading(rounds));
    for (const Entrant& entrant : entrants) {
        measure_scheme(report, entrant, rounds);
    }
}

}  // namespace waypost::bench
