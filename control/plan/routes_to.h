// All routes to one destination at once, for the kinds whose header never changes (interval and
// prefix). Routes that meet go on together, so each node is visited once: van Leeuwen and Tan,
// Routing with Compact Routing Tables, Proposition 3.1.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

class RoutesTo {
public:
    // The worst over all choices among equal-cost ports.
    struct Length {
        double cost = 0;
        std::uint32_t hops = 0;
    };

    explicit RoutesTo(const Plan& plan);

    // `bits` is the address that the messages carry in a prefix plan. In an interval plan,
    // ascending destinations make each table search take constant time.
    void aim(Node destination, std::string_view bits = {});
    // Whether every choice of ports arrives. After a failure, aim again before asking more.
    bool arrives(Node source);
    Length length(Node source) const { return marks_[source].length; }
    // After a failure: what went wrong, such as "loops: a -> b -> a".
    const std::string& failure() const { return failure_; }

private:
    struct Mark {
        Length length;
        std::uint64_t opened = 0;  // in which round
        std::uint32_t cursor = 0;  // entries not above the last destination
        bool arrives = false;
    };
    struct Visit {
        Node node;
        Port port;                    // the choice being followed
        std::span<const Port> later;  // the choices after it
    };

    bool open(Node node);
    bool fail_with_loop(Node repeated);

    const Plan* plan_;
    Address address_;
    std::string_view bits_;
    std::uint64_t round_ = 0;
    NodeMap<Mark> marks_;
    std::vector<Visit> stack_;
    std::string failure_;
};

}  // namespace waypost
