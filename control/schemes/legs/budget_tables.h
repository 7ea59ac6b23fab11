// The tables of the scheme `budget`. They start as routes along the tree, and each round lets every
// node pick the entries that save most detour. A node never takes a port that makes a route to any
// group longer, so routes only get shorter, and no loop can form.
#pragma once

#include <memory>

#include "control/schemes/legs/budget_layout.h"

namespace waypost {

// An image spells a wrapping interval as two entries. From this budget on, tables do not wrap, so
// that 16 entries are 16 keys, which fill one AVX-512 register.
inline constexpr std::size_t least_unwrapped_budget = 16;

class BudgetTables {
public:
    // Both must outlive the tables.
    static std::unique_ptr<BudgetTables> along_tree(const Graph& graph, const BudgetLayout& layout);
    virtual ~BudgetTables() = default;

    struct Round {
        bool shortened = false;  // some route
        bool cramped = false;    // some node could have used more entries
    };
    // The budget is no less than that of the round before.
    virtual Round improve(std::size_t budget) = 0;

    // Gives each node its address and table.
    virtual void write(NodeMap<Routing>& nodes) const = 0;
};

}  // namespace waypost
