// The public interface, through the shared library and its header alone.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <waypost/waypost.h>

#include "tests/support/program.h"

namespace {

namespace wp = waypost::v1;
using testing::HasSubstr;
using testing::ThrowsMessage;

const std::string abilene = waypost::test::source_path("examples/abilene.graphml");

TEST(Library, ATableGivesTheFirstHopOfEveryRoute) {
    const wp::Topology topology = wp::Topology::read("random:60", {{"seed", "3"}});
    for (const wp::Plan& plan :
         {wp::Plan::label(topology, "dfs"), wp::Plan::label(topology, "tree"),
          wp::Plan::label(topology, "shortest", {{"multipath", "true"}})}) {
        std::vector<wp::Address> addresses;
        for (std::uint32_t to = 0; to < topology.size(); ++to) {
            addresses.push_back(plan.address(wp::Node{to}));
        }
        for (std::uint32_t from = 0; from < topology.size(); ++from) {
            std::vector<wp::Port> ports(addresses.size());
            wp::Table::compile(plan, wp::Node{from}, from % 2 == 0 ? "" : "portable")
                .search(addresses, ports);
            for (std::uint32_t to = 0; to < topology.size(); ++to) {
                ASSERT_EQ(ports[to] == wp::Port::host, from == to);
                if (from != to) {
                    ASSERT_EQ(topology.neighbor(wp::Node{from}, ports[to]),
                              plan.route(wp::Node{from}, wp::Node{to})[1]);
                }
            }
        }
    }
}

TEST(Library, SharesItsPlansWithTheProgram) {
    const waypost::test::Scratch scratch;
    wp::Plan::label(wp::Topology::read(abilene, {{"cost", "km"}}), "landmark")
        .save(scratch.path("ours"));
    waypost::test::run_waypost(
        {"label", abilene, "--cost", "km", "--scheme", "landmark", "-o", scratch.path("theirs")});
    EXPECT_EQ(waypost::test::file_contents(scratch.path("ours")),
              waypost::test::file_contents(scratch.path("theirs")));

    const wp::Plan plan = wp::Plan::read(scratch.path("theirs"));
    EXPECT_EQ(plan.scheme() + " " + plan.kind(), "landmark legs");
    EXPECT_TRUE(plan.verify().guarantee_kept);
    EXPECT_EQ(plan.verify().pairs, 110U);
    // A topology outlives the plan that it came from.
    const wp::Topology topology = wp::Plan::read(scratch.path("ours")).topology();
    EXPECT_EQ(topology.id(topology.find("Denver")), "6");
    EXPECT_EQ(topology.link_count(), 14U);
    EXPECT_EQ("waypost " + wp::version() + "\n", waypost::test::run_waypost({"--version"}).out);
}

TEST(Library, NamesTheLoopOfAnInvalidPlan) {
    const waypost::test::Scratch scratch;
    const wp::Plan plan = wp::Plan::read(scratch.write("plan", R"(
        {"format": "waypost-plan", "version": 1, "kind": "interval", "nodes": [
         {"id": "a", "address": 0, "ports": [{"port": 1, "to": "b"}], "table": [{"from": 0, "port": 1}]},
         {"id": "b", "address": 1, "ports": [{"port": 1, "to": "a"}, {"port": 2, "to": "c"}],
          "table": [{"from": 0, "port": 1}]},
         {"id": "c", "address": 2, "ports": [{"port": 1, "to": "b"}], "table": [{"from": 0, "port": 1}]}]})"));
    EXPECT_FALSE(plan.verify().valid);
    EXPECT_THAT(plan.verify().complaint, HasSubstr("loops"));
    EXPECT_THAT([&] { plan.route(wp::Node{0}, wp::Node{2}); },
                ThrowsMessage<wp::Error>(HasSubstr("a -> b -> a")));
}

TEST(Library, ThrowsItsOwnErrorsWithTheCure) {
    const wp::Topology topology = wp::Topology::read(abilene);
    const wp::Plan plan = wp::Plan::label(topology);
    const std::map<std::string, std::function<void()>> mistakes = {
        {"No such file", [] { wp::Topology::read("missing.gml"); }},
        {"did you mean 'cost'",
         [] {
             wp::Topology::read(abilene, {{"cots", "km"}});
         }},
        {"point, comma",
         [] {
             wp::Topology::read(abilene, {{"decimal", ","}});
         }},
        {"did you mean 'dfs'", [&] { wp::Plan::label(topology, "dsf"); }},
        {"did you mean 'effort'",
         [&] {
             wp::Plan::label(topology, "dfs", {{"efort", "2"}});
         }},
        {"Denver", [&] { topology.find("Denvr"); }},
        {"from 0 to 10", [&] { topology.name(wp::Node{11}); }},
        {"from 1 to 2", [&] { topology.neighbor(wp::Node{0}, wp::Port{3}); }},
        {"portable", [&] { wp::Table::compile(plan, wp::Node{0}, "mmx"); }},
        {"kind prefix",
         [&] { wp::Table::compile(wp::Plan::label(topology, "prefix"), wp::Node{0}); }},
        {"as many ports",
         [&] { wp::Table::compile(plan, wp::Node{0}).search(std::vector<wp::Address>(2), {}); }},
    };
    for (const auto& [words, mistake] : mistakes) {
        EXPECT_THAT(mistake, ThrowsMessage<wp::InputError>(HasSubstr(words)));
    }
    EXPECT_THROW(wp::Plan::label(topology, "shape"), wp::NotApplicable);
    EXPECT_THAT(wp::schemes(), testing::Contains("name-independent"));
}

}  // namespace
