// waypost verify
#include "control/analysis/verify.h"

#include <nlohmann/json.hpp>

#include "control/analysis/failures.h"
#include "control/analysis/properties.h"
#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/plan/structure.h"
#include "control/report/figures.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;

struct VerifyRequest {
    PlanSource source;
    std::uint64_t sample = 0;
    bool failures = false;
    bool json = false;
};

// Each finding is stated once, for both forms of output.
class Report {
public:
    void add(const std::string& key, Json value) { json_[key] = std::move(value); }
    void add(const std::string& key, Json value, const std::string& label, std::string text) {
        add(key, std::move(value));
        table_.add({label, std::move(text)});
    }
    void add_answer(const std::string& key, bool answer, const std::string& label) {
        add(key, answer, label, answer ? "yes" : "no");
    }
    void add_figures(const std::string& key, Figures figures, const std::string& label,
                     const std::string& remark = "") {
        add(key, {{"mean", figures.mean}, {"max", figures.max}}, label,
            fmt::format("mean {:.3f}, greatest {:g}{}", figures.mean, figures.max, remark));
    }
    void add_text(const std::string& label, std::string text) {
        table_.add({label, std::move(text)});
    }
    void print(bool json) const { json ? print_json(json_) : table_.print(); }

private:
    Json json_;
    TextTable table_{{"", ""}};
};

void add_routes(Report& report, const Plan& plan, const Verdict& verdict) {
    const Promise& promise = verdict.promise;
    report.add("guarantee", promise_text(promise), "guarantee",
               (verdict.passed() ? "kept: " : "BROKEN: ") + promise_text(promise));
    report.add("guarantee_kept", verdict.passed());
    report.add_answer("optimum", verdict.optimum(), "optimum");
    report.add_figures("stretch", verdict.stretch, "stretch");
    report.add("shortest_share", verdict.shortest_share, "shortest routes",
               fmt::format("{:.1f}% of pairs", 100 * verdict.shortest_share));
    report.add("longest_hops", verdict.longest_hops, "longest route",
               counted(verdict.longest_hops, "hop"));
    if (plan.kind == Kind::legs) {
        report.add_figures("lookups", verdict.lookups, "look-ups a route",
                           promise.lookups ? fmt::format(", bound {}", *promise.lookups) : "");
        if (promise.lookups) {
            report.add("lookup_bound", *promise.lookups);
        }
        report.add("header_words", verdict.most_header_words, "longest header",
                   counted(verdict.most_header_words, "word"));
    }
}

void add_properties(Report& report, const Properties& properties) {
    const auto add_answer = [&](const char* key, std::optional<bool> answer, const char* label) {
        if (answer) {
            report.add_answer(key, *answer, label);
        }
    };
    const auto add_count = [&](const char* key, std::optional<std::size_t> count,
                               const char* label) {
        if (count) {
            report.add(key, *count, label, std::to_string(*count));
        }
    };
    add_answer("neighborly", properties.neighborly, "neighborly");
    add_count("index", properties.index, "index");
    add_answer("sequential", properties.sequential, "sequential");
    add_answer("zero_biased", properties.zero_biased, "zero-biased");
    add_answer("linear", properties.linear, "linear");
    add_answer("strict", properties.strict, "strict");
    add_count("labels_a_link", properties.labels_a_link, "labels a link");
    add_count("links_unused", properties.links_unused, "links unused");
}

void add_failures(Report& report, const Failures& failures) {
    const Figures stretch = failures.stretch;
    report.add("failures", failures_json(failures), "failures survived",
               fmt::format("{} of {}{}, with {}", failures.survived,
                           failures.sampled ? "a sample of " : "", counted(failures.links, "link"),
                           counted(failures.bridges, "bridge")));
    report.add_text("stretch from a cut on",
                    fmt::format("mean {:.3f}, greatest {:g}", stretch.mean, stretch.max));
}

int verify_plan(const VerifyRequest& request) {
    const Plan plan = request.source.load();
    const Verdict verdict = verify(plan, request.sample, request.source.seed());

    Report report;
    report.add(
        "scheme", plan.scheme, "plan",
        fmt::format("{} (kind {}) on {} and {}", plan.scheme, kind_name(plan.kind),
                    counted(plan.graph.size(), "node"), counted(plan.graph.link_count(), "link")));
    report.add("kind", kind_name(plan.kind));
    report.add("nodes", plan.graph.size());
    report.add("pairs", verdict.pairs, "checked",
               (verdict.sampled ? "a sample of " : "all ") + counted(verdict.pairs, "pair"));
    report.add("sampled", verdict.sampled);
    report.add_answer("valid", verdict.valid, "valid");
    if (verdict.valid) {
        add_routes(report, plan, verdict);
        add_properties(report, find_properties(plan));
    } else {
        report.add("stretch", {{"mean", nullptr}, {"max", nullptr}});
        report.add("from", plan.graph.id(verdict.failing_from));
        report.add("to", plan.graph.id(verdict.failing_to));
    }
    report.add_figures("entries", verdict.entries, "entries a node");

    const Failures failures = request.failures && verdict.valid
                                  ? try_failures(plan, request.sample, request.source.seed())
                                  : Failures();
    if (request.failures && verdict.valid) {
        add_failures(report, failures);
    }

    const std::string& failure = verdict.valid ? verdict.broken_promise : verdict.complaint;
    if (!verdict.passed()) {
        report.add("failure", failure, "failure", failure);
    } else if (!failures.complaint.empty()) {
        report.add("failure", failures.complaint);
    }
    report.print(request.json);
    if (!verdict.passed()) {
        throw Failure("the plan {}: {}",
                      verdict.valid ? "breaks its scheme's guarantee" : "is not valid", failure);
    }
    if (!failures.complaint.empty()) {
        throw Failure("{}{}", failures.complaint,
                      plan.is_protected() ? "" : "; --protect gives the plan detours");
    }
    return 0;
}

}  // namespace

void add_verify_commands(Command& program) {
    const auto request = std::make_shared<VerifyRequest>();
    Command command =
        program.add("verify", "Check that every message arrives and the scheme's guarantee holds",
                    "waypost verify grid:8x8 --scheme dfs");
    request->source.declare(command);
    command.option("--sample", request->sample, "Check this many random pairs instead of all")
        .flag("--failures", request->failures,
              "Also take each link down in turn; with --sample, up to that many")
        .flag("--json", request->json, "Print JSON")
        .action([request] { return verify_plan(*request); });
}

}  // namespace waypost::cli
