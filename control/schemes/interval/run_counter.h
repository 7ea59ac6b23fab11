// Counts the runs of an order of destinations that is pieced together from the current one, mostly
// without going through the pieces: once the open ports are what they were at some position before,
// the rest of the piece starts the same runs as before.
#pragma once

#include <span>
#include <vector>

#include "control/schemes/interval/port_rows.h"

namespace waypost {

// The positions from `first` to `last` of an order; backwards if `first` is the greater.
struct Piece {
    std::size_t first = 0;
    std::size_t last = 0;

    bool backwards() const { return first > last; }
    std::size_t length() const { return (backwards() ? first - last : last - first) + 1; }
    std::size_t at(std::size_t step) const { return backwards() ? first - step : first + step; }
};

// Replaces all between the positions `before` and `after` by the same nodes in other pieces.
struct Move {
    std::size_t before = 0;
    std::size_t after = 0;
    std::size_t piece_count = 0;
    Piece piece_storage[2];

    std::span<const Piece> pieces() const { return {piece_storage, piece_count}; }
};

class RunCounter {
public:
    // `order` ends with its first node again, and must outlive the counter.
    RunCounter(const PortRows& rows, const std::vector<Node>& order);

    // Takes note that the order has changed between two positions, which themselves have not.
    void update(std::size_t before, std::size_t after);

    std::size_t runs() const { return forward_.runs.back(); }
    std::size_t runs_after(const Move& move);
    // How many words of rows it has gone through.
    std::size_t work() const { return work_; }

private:
    // The open ports at each position and the runs so far, going through the order one way.
    struct Sweep {
        std::vector<PortRows::Word> open;
        std::vector<std::size_t> runs;
    };

    PortRows::Word* open_at(Sweep& sweep, std::size_t position) const {
        return &sweep.open[position * rows_.width()];
    }
    // Leaves the open ports in the scratch row.
    std::size_t advance(const PortRows::Word* open, std::size_t position);
    void redo(Sweep& sweep, Piece stretch, std::size_t changed);

    const PortRows& rows_;
    const std::vector<Node>& order_;
    Sweep forward_;
    Sweep backward_;
    std::vector<PortRows::Word> scratch_;
    std::size_t work_ = 0;
};

}  // namespace waypost
