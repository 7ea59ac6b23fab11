#include <algorithm>

#include "control/plan/plan_file.h"

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "control/core/random.h"
#include "control/plan/ranges.h"
#include "control/plan/tables.h"
#include "tests/support/plans.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

// Each node's first port leads clockwise, an order that no sequence of added links gives.
const nlohmann::json triangle = nlohmann::json::parse(R"(
{"format": "waypost-plan", "version": 1, "kind": "interval", "nodes": [
 {"id": "a", "address": 0, "ports": [{"port": 1, "to": "b"}, {"port": 2, "to": "c"}],
  "table": [{"from": 2, "port": 2}, {"from": 1, "port": 1}]},
 {"id": "b", "address": 1, "ports": [{"port": 2, "to": "a"}, {"port": 1, "to": "c"}],
  "table": [{"from": 0, "ports": [1]}]},
 {"id": "c", "address": 2, "ports": [{"port": 1, "to": "a"}, {"port": 2, "to": "b"}],
  "table": [{"from": 0, "to": 2, "port": 1}, {"from": 1, "to": 1, "port": 2}]}]})");

Plan triangle_with(const char* pointer, const nlohmann::json& value) {
    nlohmann::json changed = triangle;
    changed[nlohmann::json::json_pointer(pointer)] = value;
    return parse_plan(changed.dump(), "f");
}

TEST(PlanFile, EverySchemeSurvivesBothForms) {
    std::size_t tried = 0;
    for (const Graph& graph : {generate("path:1"), generate("ring:7"),
                               test::with_random_costs(test::random_graph(40, 30, 1), 1)}) {
        for (const Scheme& scheme : all_schemes()) {
            if (scheme.applies(graph)) {
                const Plan plan = make_plan(graph, scheme.name, {{"seed", "7"}});
                EXPECT_TRUE(plan_from_binary(plan_to_binary(plan)) == plan) << scheme.name;
                const Plan from_json = plan_from_json(plan_to_json(plan));
                EXPECT_EQ(plan_to_json(from_json), plan_to_json(plan)) << scheme.name;
                EXPECT_TRUE(test::holds(from_json)) << scheme.name;
                ++tried;
            }
        }
    }
    EXPECT_GE(tried, 6U);
}

TEST(PlanFile, JsonFromElsewhereKeepsItsPortsAndMayNestRanges) {
    const Plan plan = parse_plan("\xEF\xBB\xBF" + triangle.dump(), "f");
    EXPECT_TRUE(test::holds(plan));
    EXPECT_TRUE(triangle_with("/nodes/1/address", 1.0) == plan);
    EXPECT_TRUE(triangle_with("/nodes/1/name", nullptr) == plan);
    EXPECT_EQ(plan.graph.link(Node(1), Port(1)).to, Node(2));
    EXPECT_EQ(plan.nodes[Node(2)].table,
              (Table{{Address(0), Action::send(Port(1))}, {Address(1), Action::send(Port(2))}}));
    EXPECT_TRUE(plan_from_binary(plan_to_binary(plan)) == plan);
}

TEST(PlanFile, FaultsInJsonAreNamed) {
    EXPECT_REFUSAL(triangle_with("/version", 4), "newer");
    EXPECT_REFUSAL(triangle_with("/kind", "magic"), "kind: expected interval");
    EXPECT_REFUSAL(triangle_with("/nodes", nlohmann::json::array()), "at least one node");
    EXPECT_REFUSAL(triangle_with("/nodes/1/id", "a"), "nodes[1].id: expected an id of its own");
    EXPECT_REFUSAL(triangle_with("/nodes/1/address", 0), "same address");
    EXPECT_REFUSAL(triangle_with("/nodes/1/address", -1), "a whole number from 0");
    EXPECT_REFUSAL(triangle_with("/nodes/1/address", 1LL << 32), "a whole number from 0");
    EXPECT_REFUSAL(triangle_with("/nodes/0/ports/1/port", 1), "each port");
    EXPECT_REFUSAL(triangle_with("/nodes/0/ports/1/to", "b"), "'a'");
    EXPECT_REFUSAL(triangle_with("/nodes/0/ports/1/to", "z"), "the id of a node");
    EXPECT_REFUSAL(triangle_with("/nodes/0/ports/1/cost", 2), "different costs");
    EXPECT_REFUSAL(triangle_with("/nodes/0/ports/1/cost", -2), "0 or more");
    EXPECT_REFUSAL(triangle_with("/nodes/0/table/0/port", 3), "ports are 1 to 2");
    EXPECT_REFUSAL(triangle_with("/nodes/0/table/0/from", 1), "differ in \"from\"");
    EXPECT_REFUSAL(triangle_with("/nodes/0/table/0/drop", true), "this kind of plan lacks");
    EXPECT_REFUSAL(triangle_with("/nodes/1/table/0/ports", nlohmann::json::array()), "empty list");
    EXPECT_REFUSAL(triangle_with("/nodes/2/table/0/from", 2), "no range holds the address 0");
}

TEST(PlanFile, EveryTruncationAndEveryAlteredByteIsRefused) {
    const std::string bytes = plan_to_binary(make_plan(generate("ring:5"), "dfs"));
    for (std::size_t index = 1; index < bytes.size(); ++index) {
        EXPECT_REFUSAL(parse_plan(bytes.substr(0, index), "f"), "f: the plan is truncated");
        std::string altered = bytes;
        altered[index] ^= 2;
        EXPECT_REFUSAL(parse_plan(altered, "f"), index < 20 ? "plan" : "altered");
    }
    std::string newer = bytes;
    newer[8] = 4;
    EXPECT_REFUSAL(parse_plan(newer, "f"), "version 4, which is newer");
    EXPECT_REFUSAL(parse_plan(bytes + "x", "f"), "altered");
}

TEST(NestedRanges, TheSmallestWinsAsInAPlainSearch) {
    Random random(1);
    std::size_t flattened = 0;
    for (int trial = 0; trial < 3000; ++trial) {
        const std::vector<Address> addresses = {Address(0), Address(2), Address(3),
                                                Address(6), Address(7), Address(9)};
        std::vector<Range> ranges;
        for (std::uint32_t port = 1; port <= 3; ++port) {
            ranges.push_back(
                {Address(random.below(11)), Address(random.below(11)), Action::send(Port(port))});
        }
        const auto holds = [](const Range& range, Address address) {
            return range.from <= range.to ? range.from <= address && address <= range.to
                                          : range.from <= address || address <= range.to;
        };
        const Address own = random.pick(addresses);
        std::map<Address, std::multimap<long, Action>> by_size;
        bool ambiguous = false;
        for (const Address address : addresses) {
            auto& found = by_size[address] = {{99, Action::send(Port(4))}};
            for (const Range& range : ranges) {
                if (holds(range, address)) {
                    found.emplace(std::ranges::count_if(
                                      addresses, [&](Address any) { return holds(range, any); }),
                                  range.action);
                }
            }
            ambiguous = ambiguous || (address != own && found.count(found.begin()->first) > 1);
        }
        const Table background = {{Address(5), Action::send(Port(4))}};
        if (ambiguous) {
            EXPECT_REFUSAL(flatten_ranges(ranges, background, addresses, own), "same size");
            continue;
        }
        const Table table = flatten_ranges(ranges, background, addresses, own);
        by_size.erase(own);
        for (const auto& [address, found] : by_size) {
            ASSERT_EQ(find_entry(table, address)->action, found.begin()->second) << trial;
        }
        ++flattened;
    }
    EXPECT_GT(flattened, 1000U);
}

}  // namespace
}  // namespace waypost
