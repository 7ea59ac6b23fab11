// A lab's stored state: a command reads and writes only what it needs, and leaves a whole state.
#include "control/lab/state/state.h"

#include <algorithm>
#include <fstream>

#include "control/core/error.h"
#include "control/core/random.h"
#include "control/lab/lab.h"
#include "control/lab/layout.h"
#include "control/lab/timing.h"
#include "control/topology/generators.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class StoredState : public LabTest {
protected:
    bool stays_in_memory() const override { return true; }

    static StateFolder folder() { return lab::open_folder("stored", Access::create).value(); }

    // Only the state of a lab.
    static void store(const Graph& graph) {
        lab::State state;
        lab::lay_out(state, graph);
        lab::settle_stages(state, lab::Stage::leaving);
        lab::save_state(state, folder());
    }

    static std::filesystem::path layout_of(const std::string& name) {
        const std::string path = "/run/waypost/labs/" + name + "/";
        return path + Json::parse(file_contents(path + "state.json"))["layout"].get<std::string>();
    }

    void up_in_memory(const Command& plan) const {
        lab_json(Command{"up", "--dataplane", "memory", "--hosts", "none"} + plan);
    }
};

TEST(StoredList, ReadsEachItemOnceAndOnlyWhenItIsUsed) {
    std::vector<std::size_t> read;
    lab::Stored<std::string> list(5, [&](std::size_t place) {
        read.push_back(place);
        return std::string(40, static_cast<char>('a' + place));
    });
    const std::string* third = &list[2];
    EXPECT_EQ(list.back()[0], 'e');
    EXPECT_THAT(read, testing::ElementsAre(2, 4));
    list.set(4, "changed");
    EXPECT_EQ(list.begin() + 2, third);
    EXPECT_THAT(read, testing::ElementsAre(2, 4, 0, 1, 3));
    EXPECT_FALSE(list.is_edited());
    list.edit().emplace_back("more");
    EXPECT_TRUE(list.is_edited());
    EXPECT_EQ(list[4] + list[5] + list[0][0], "changedmorea");
}

TEST_F(StoredState, WiresAndTotalsFollowRandomChangesOfSingleWires) {
    store(generate("torus:30x30"));
    const std::filesystem::path layout = layout_of("stored");
    lab::State model = lab::load_state(folder());
    std::vector<lab::Wire>& wires = model.wires.edit();
    Random random(7);
    for (int round = 0; round < 200; ++round) {
        lab::State state = lab::load_state(folder());
        ASSERT_EQ(lab::buffer_bytes(state), lab::buffer_bytes(model)) << round;
        for (std::size_t changes = random.below(3); changes > 0; --changes) {
            // Few places, so that the longest stay falls as often as it rises.
            const std::size_t place = random.below(6) * 359;
            lab::Wire& wire = wires[place];
            wire.from[random.below(2)].timing = {
                .delay = random.below(2) * random.below(1'000'000),
                .rate = random.below(2) * (1'000'000 + random.below(1'000'000))};
            ASSERT_EQ(state.wire_between(wire.ends[1].host, wire.ends[0].host), place);
            state.wires.set(place, wire);
            lab::save_state(state, folder());
        }
        ASSERT_EQ(state.totals().bytes, model.totals().bytes) << round;
        ASSERT_EQ(state.totals().longest_stay, model.totals().longest_stay) << round;
    }
    const lab::State last = lab::load_state(folder());
    EXPECT_TRUE(std::ranges::equal(last.wires, wires, [](auto& one, auto& other) {
        return std::ranges::equal(one.from, other.from);
    }));
    EXPECT_EQ(last.wire_between(0, 2), std::nullopt);
    EXPECT_EQ(layout_of("stored"), layout) << "the lists were not written again";
}

TEST_F(StoredState, NodesAreFoundByIdThenNameThenAnyCaseThenHostName) {
    Graph graph;
    for (const Identity& each : {Identity{"a", "New York"},
                                 {"b", "a"},
                                 {"c", "Twin"},
                                 {"d", "Twin"},
                                 {"7", ""},
                                 {"A", "Other"}}) {
        graph.add_node(each);
    }
    store(graph);
    const lab::Lab opened = lab::Lab::open("stored", Access::read);
    for (const auto& [typed, id] : {std::pair("a", "a"),
                                    {"A", "A"},
                                    {"New York", "a"},
                                    {" new YORK ", "a"},
                                    {"new-york", "a"},
                                    {"twin", "c"},
                                    {"twin-3", "d"},
                                    {"node7", "7"}}) {
        EXPECT_EQ(opened.find_member(typed).id, id) << typed;
    }
    EXPECT_EQ(opened.state.members_like("twin").size(), 2U);
    for (const auto& [typed, message] :
         {std::pair("Twin", "2 nodes are named 'Twin'"), {"New Yrok", "New York"}}) {
        const std::string name = typed;
        EXPECT_THAT([&] { opened.find_member(name); },
                    testing::ThrowsMessage<InputError>(HasSubstr(message)));
    }
}

TEST_F(StoredState, ALinkChangeKilledAtAnyWriteLeavesTheOldStateOrTheNew) {
    up_in_memory({"path:3"});
    int delay = 0;
    for (const std::string call : {"pwrite64:signal=KILL:when=1", "pwrite64:signal=KILL:when=2",
                                   "/^rename:signal=KILL:when=1"}) {
        SCOPED_TRACE(call);
        lab_json({"link", "set", "0", "1", "--delay", std::to_string(++delay) + "ms"});
        const Json before = lab_json({"status"})["links"];
        const Command change = {"link", "set", "1", "2", "--loss", std::to_string(delay) + "%"};
        EXPECT_NE(run(Command{"strace", "-o", "/dev/null", "-e", "inject=" + call, program, "lab"} +
                      change)
                      .status,
                  0);
        EXPECT_EQ(lab_json({"status"})["links"], before);
        lab_json(change);
        const Json after = lab_json({"status"})["links"];
        EXPECT_EQ(after[0]["delay_ms"], delay);
        EXPECT_DOUBLE_EQ(after[1]["loss"], delay / 100.0);
    }
}

TEST_F(StoredState, TraceAndLinkSetNeedNoPlan) {
    up_in_memory({"path:4", "--scheme", "prefix"});
    ASSERT_TRUE(std::filesystem::remove("/run/waypost/labs/default/even.plan"));
    EXPECT_EQ(lab_json({"link", "set", "2", "1", "--delay", "1ms"})["delay_ms"], 1);
    EXPECT_EQ(lab_json({"trace", "3", "0"})["path"], Json({"3", "2", "1", "0"}));
}

TEST_F(StoredState, ALayoutThatIsCutShortOrGoneIsNamedAsDamage) {
    up_in_memory({"path:3"});
    const std::filesystem::path layout = layout_of("default");
    for (const std::size_t size : {std::filesystem::file_size(layout) - 8, 20UL, 0UL}) {
        std::filesystem::resize_file(layout, size);
        EXPECT_THAT(lab({"trace", "0", "1"}).err, HasSubstr("damaged; run `waypost lab down`"));
    }
    std::filesystem::remove(layout);
    EXPECT_THAT(lab({"status"}).err, HasSubstr("damaged; run `waypost lab down`"));
    lab_json({"down"});
    expect_nothing_left();
}

// Release 1.1 kept its members in state.json and its wires in a file of their own.
TEST_F(StoredState, DownRemovesALabOfTheSecondRelease) {
    lab_json({"up", "path:2", "--dataplane", "memory"});
    const std::string path = "/run/waypost/labs/default/";
    std::filesystem::rename(layout_of("default"), path + "00000000.wires");
    std::filesystem::remove(path + "even.headers");
    std::ofstream(path + "state.json")
        << R"({"version":2,"state":{"members":[]},"wires":1,"wires_file":"00000000.wires"})";
    EXPECT_THAT(lab({"status"}).err, HasSubstr("another version of waypost made the lab"));
    EXPECT_EQ(lab_json({"down"})["removed"], true);
    expect_nothing_left();
}

}  // namespace
}  // namespace waypost::test
