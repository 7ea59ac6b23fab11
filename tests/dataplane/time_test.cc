// Queues and timers, against a simulated clock.
#include <gtest/gtest.h>

#include <utility>

#include "control/core/random.h"
#include "dataplane/links/model.h"
#include "dataplane/links/timeline.h"
#include "dataplane/tester/pacer.h"

namespace waypost {
namespace {

constexpr std::uint64_t millisecond = 1'000'000;
constexpr std::uint64_t beginning = 77'000 * millisecond;

TEST(Timeline, ReleasesEachItemOnceInOrderAndWithinATickOfItsTimeOrExactlyThen) {
    using Line = Timeline<std::uint64_t>;  // an item is its number
    for (const bool exact : {false, true}) {
        Random random(1);
        Line timeline;
        timeline.set_exact(exact);
        std::uint64_t now = beginning;
        std::uint64_t added = 0;
        std::uint64_t gone = 0;
        std::pair<std::uint64_t, std::uint64_t> last;
        while (added < 20000 || !timeline.empty()) {
            timeline.start_at(now);
            for (int more = random.below(3) * random.below(150); more > 0 && added < 20000;
                 --more) {
                // Some lie beyond the wheel's round, and many share a time or a tick.
                const std::uint64_t delay = (1 + random.below(4)) << 6 * random.below(6);
                timeline.add(now + delay + random.below(2) * random.below(3000), added++);
            }
            if (random.below(500) == 0) {
                gone += timeline.remove_if([](auto /*time*/, auto item) { return item % 7 == 0; })
                            .size();
            }
            now = timeline.empty() ? now + Line::tick : std::max(now, timeline.next_time());
            gone += timeline.release(now, SIZE_MAX, [&](std::uint64_t time, std::uint64_t number) {
                const std::pair item(time, number);
                ASSERT_GE(now, item.first);
                ASSERT_LE(now, item.first + (exact ? 0 : Line::tick));
                ASSERT_TRUE(item > last || (!exact && item.first != last.first));
                last = item;
            });
        }
        EXPECT_EQ(gone, 20000U);
    }
}

TEST(Timeline, KeepsTheTimesOfItemsThatAreOverdueOrChangedOnTheWay) {
    Random random(2);
    Timeline<std::uint64_t> timeline;  // an item is its time, and later that plus 1
    std::uint64_t now = beginning;
    std::uint64_t gone = 0;
    const auto take = [&](std::uint64_t time, std::uint64_t item) {
        ASSERT_LE(item - time, 1U);
        ASSERT_LE(time, now);
    };
    for (int turn = 0; turn < 3000; ++turn) {
        timeline.start_at(now);
        for (int more = 0; more < 20; ++more) {
            const std::uint64_t time = now - millisecond / 5 + random.below(millisecond);
            timeline.add(time, time);
        }
        if (turn % 50 == 0) {
            timeline.remove_if([](std::uint64_t time, std::uint64_t& item) {
                item = time + 1;
                return false;
            });
        }
        now += random.below(turn % 100 == 0 ? 2000 * millisecond : 30'000);
        gone += timeline.release(now, random.below(60), take);
    }
    now += 2 * millisecond;
    EXPECT_EQ(gone + timeline.release(now, SIZE_MAX, take), 60'000U);
    EXPECT_TRUE(timeline.empty());
}

TEST(Transmitter, KeepsItsRateAtFractionsOfANanosecond) {
    Transmitter transmitter;
    transmitter.set_rate(100'000'000'000, UINT32_MAX, beginning);
    for (int frame = 0; frame < 1'000'000; ++frame) {
        transmitter.take(beginning, 64);
    }
    EXPECT_NEAR(transmitter.free_at() - beginning, 5'120'000, 5);
    EXPECT_NEAR(transmitter.unsent(beginning + 2'560'000), 32'000'000, 50);
}

TEST(LinkModel, JitterSpreadsTheDelayEvenlyAndKeepsItsMeanAndTheOrder) {
    const LinkModel link{.delay = 5 * millisecond, .jitter = 2 * millisecond};
    constexpr int frames = 400'000;
    int quarters[4] = {};
    double sum = 0;
    std::uint64_t last = 0;
    for (std::uint64_t sent = 0; sent < frames * 100'000ULL; sent += 100'000) {
        const std::uint64_t delay = link.delay_at(sent, 7);
        ASSERT_GE(sent + delay, last);
        last = sent + delay;
        ASSERT_LT(delay - 3 * millisecond, 4 * millisecond);
        ++quarters[delay / millisecond - 3];
        sum += static_cast<double>(delay);
    }
    EXPECT_NEAR(sum / frames, 5e6, 5e4);
    for (const int count : quarters) {
        EXPECT_NEAR(count, frames / 4.0, frames / 50.0);
    }
}

TEST(Codel, DropsAtTheTimesOfItsControlLawAndResumesAtItsLastPace) {
    Codel codel;
    std::vector<int> drops;
    for (int time = 0; time < 700; ++time) {
        const bool calm = time >= 400 && time < 450;
        // The frame behind one that is dropped is judged at once.
        while (codel.picks(beginning + time * millisecond, (calm ? 4 : 5) * millisecond, false)) {
            drops.push_back(time);
        }
    }
    // An interval over the square roots of 1, 2, 3 and 4; and then of 4, 5 and 6.
    EXPECT_EQ(drops, (std::vector{100, 200, 271, 329, 379, 550, 600, 645, 686}));
    for (int time = 700; time < 2000; ++time) {
        ASSERT_FALSE(codel.picks(beginning + time * millisecond, 50 * millisecond, true));
    }
}

TEST(Pacer, OffersItsRateWhetherOrNotFramesAreTaken) {
    for (const bool taken : {true, false}) {
        Pacer pacer(beginning, 1e6, 0.1, 4000);
        std::uint64_t lost = 0;
        for (std::uint64_t now = beginning; now <= beginning + 101 * millisecond; now += 50'000) {
            lost += pacer.advance(now);
            pacer.take(taken ? pacer.backlog() : 0);
        }
        EXPECT_EQ(pacer.offered() + pacer.backlog(), 100'000U);
        EXPECT_EQ(pacer.pauses().longest, 0U);
        EXPECT_EQ(pacer.backlog(), taken ? 0U : 4000U);
        EXPECT_EQ(lost, taken ? 0 : pacer.offered());
    }
}

TEST(Pacer, LosesWhatItsRingCannotHoldThroughAPause) {
    Pacer pacer(beginning, 1e6, 1, 1024);
    pacer.advance(beginning);
    pacer.take(1);
    EXPECT_NEAR(pacer.advance(beginning + 50 * millisecond), 50'000 - 1024, 1);
    EXPECT_EQ(pacer.backlog(), 1024U);
    EXPECT_EQ(pacer.pauses().longest, 50 * millisecond);
    EXPECT_NEAR(pacer.pauses().lost, 50'000 - 1024, 1);
    pacer.advance(beginning + 5000 * millisecond);
    EXPECT_EQ(pacer.offered(), 1'000'000U);
    EXPECT_FALSE(pacer.running());
}

}  // namespace
}  // namespace waypost
