#include <gtest/gtest.h>

#include "control/analysis/properties.h"
#include "control/core/random.h"
#include "control/edit/edit.h"
#include "control/plan/plan_file.h"
#include "control/schemes/prefix/codes.h"
#include "tests/support/plans.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using test::graph_of;
using test::holds;
using test::links_of;

const std::vector<std::string> schemes = {"prefix", "prefix-path", "prefix-strict"};
const std::vector<std::string> codes = {"compact", "unary", "separator"};

std::size_t longest_name(const Plan& plan) {
    std::size_t longest = 0;
    for (const Routing& routing : plan.nodes) {
        longest = std::max(longest, routing.bits.size());
    }
    return longest;
}

TEST(Codes, NoCodewordIsAPrefixOfAnotherAndEachStartsWithZero) {
    for (const Code code : {Code::compact, Code::unary, Code::separator}) {
        std::set<Bits> words;
        for (std::size_t counter = 1; counter <= 300; ++counter) {
            words.insert(codeword(code, counter));
            ASSERT_EQ(codeword(code, counter).size(), codeword_length(code, counter));
        }
        EXPECT_EQ(words.size(), 300U);
        EXPECT_EQ(words.rbegin()->front(), '0');
        for (auto word = words.begin(); std::next(word) != words.end(); ++word) {
            ASSERT_FALSE(std::next(word)->starts_with(*word));
        }
    }
}

TEST(TreeLabeling, DeliversOnEveryGraphWithEveryCode) {
    Random random(1);
    for (const Graph& graph : test::unit_cost_graphs(30)) {
        for (const std::string& scheme : schemes) {
            for (const std::string& code : codes) {
                const std::string root = graph.id(Node(random.below(graph.size())));
                const Plan plan = make_plan(graph, scheme, {{"code", code}, {"root", root}});
                ASSERT_TRUE(holds(plan)) << scheme << " " << code << " " << links_of(graph);
                ASSERT_EQ(find_properties(plan).links_unused, 0U);
                ASSERT_TRUE(scheme != "prefix-strict" || *find_properties(plan).strict);
            }
        }
    }
}

TEST(TreeLabeling, UnaryNamesAreThePapers) {
    const Plan plan =
        make_plan(graph_of("0-1 0-2 1-3"), "prefix", {{"code", "unary"}, {"root", "0"}});
    EXPECT_EQ(plan.nodes[Node(1)].bits, "101");
    EXPECT_EQ(plan.nodes[Node(2)].bits, "1001");
    EXPECT_EQ(plan.nodes[Node(3)].bits, "10101");
}

TEST(TreeLabeling, TheRootIsChosenForShortNames) {
    const Graph graph = test::random_graph(60, 10, 1);
    const std::size_t chosen = longest_name(make_plan(graph, "prefix"));
    for (const Node root : graph.nodes()) {
        EXPECT_LE(chosen, longest_name(make_plan(graph, "prefix", {{"root", graph.id(root)}})));
    }
}

// With plain decimal counters, the first son's name is a prefix of the tenth's.
TEST(TreeLabeling, TheTenthSonIsNotTakenForTheFirst) {
    for (const std::string& scheme : schemes) {
        Plan plan = make_plan(graph_of("0-1"), scheme, {{"code", "separator"}, {"root", "0"}});
        for (int son = 2; son <= 11; ++son) {
            plan = edited(plan, {Operation::add_node, {Node(1)}, std::to_string(son)});
        }
        EXPECT_TRUE(holds(edited(plan, {Operation::add_link, {Node(0), Node(2)}})));
    }
}

Change random_change(const Graph& graph, int step, Random& random) {
    const Node a(random.below(graph.size()));
    const Node b(random.below(graph.size()));
    const std::size_t choice = random.below(6);
    if (choice < 2 || a == b) {
        const std::vector<Node> ends = choice == 0 && a != b ? std::vector{a, b} : std::vector{a};
        return {Operation::add_node, ends, "n" + std::to_string(step)};
    }
    if (choice == 2) {
        return {Operation::remove_node, {a}};
    }
    if (graph.port_to(a, b) == no_port) {
        return {Operation::add_link, {a, b}};
    }
    return {choice == 3 ? Operation::set_cost : Operation::remove_link, {a, b}, "", 2};
}

TEST(TreeLabeling, RandomHistoriesStayValidAndEachChangeStaysLocal) {
    Random random(2);
    std::map<Operation, int> absorbed;
    for (int history = 0; history < 90; ++history) {
        const std::string& scheme = schemes[history % 3];
        const bool strict = scheme == "prefix-strict";
        Plan plan = make_plan(random.pick(test::small_graphs()), scheme,
                              {{"code", codes[history / 3 % 3]}});
        for (int step = 0; step < 40; ++step) {
            const Change change = random_change(plan.graph, step, random);
            const Plan saved = plan_from_binary(plan_to_binary(plan));
            const bool removes = change.operation == Operation::remove_link ||
                                 change.operation == Operation::remove_node;
            try {
                plan = edited(saved, change);
            } catch (const InputError&) {
                ASSERT_TRUE(removes);
                continue;
            }
            ++absorbed[change.operation];
            ASSERT_TRUE(holds(plan)) << scheme << " " << history << " " << step;
            ASSERT_TRUE(!strict || *find_properties(plan).strict);
            const std::map<Operation, std::size_t> tables = {
                {Operation::add_node, change.nodes.size() + 1},
                {Operation::add_link, 2},
                {Operation::remove_link, 2},
                {Operation::remove_node, saved.graph.degree(change.nodes[0])},
                {Operation::set_cost, 0}};
            const EditCost cost = cost_of_edit(saved, plan);
            ASSERT_EQ(cost.changed_tables, tables.at(change.operation));
            ASSERT_EQ(cost.changed_addresses,
                      strict && change.operation == Operation::add_node ? 1U : 0U);
        }
    }
    EXPECT_EQ(absorbed.size(), 5U);
}

TEST(TreeLabeling, WhatTheTreeNeedsCannotGo) {
    Plan plan = make_plan(graph_of("0-1 1-2 2-0"), "prefix", {{"root", "0"}});
    EXPECT_REFUSAL(edited(plan, {Operation::remove_link, {Node(0), Node(1)}}), "no bypass link");
    EXPECT_REFUSAL(edited(plan, {Operation::remove_node, {Node(0)}}), "is the father of");
    EXPECT_TRUE(holds(relabeled(plan, {Operation::remove_node, {Node(0)}})));
    plan.memory.clear();
    EXPECT_REFUSAL(edited(plan, {Operation::add_node, {Node(0)}, "x"}), "counters");
}

}  // namespace
}  // namespace waypost
