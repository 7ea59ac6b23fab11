#include "control/schemes/interval/run_counter.h"

#include <algorithm>

namespace waypost {

RunCounter::RunCounter(const PortRows& rows, const std::vector<Node>& order)
    : rows_(rows),
      order_(order),
      forward_{std::vector<PortRows::Word>(order.size() * rows.width()),
               std::vector<std::size_t>(order.size())},
      backward_(forward_),
      scratch_(rows.width()) {
    const std::size_t last = order_.size() - 1;
    std::copy_n(rows_.row(order_.front()), rows_.width(), open_at(forward_, 0));
    std::copy_n(rows_.row(order_.back()), rows_.width(), open_at(backward_, last));
    update(0, last);
}

void RunCounter::update(std::size_t before, std::size_t after) {
    redo(forward_, {before, order_.size() - 1}, after - before);
    redo(backward_, {after, 0}, after - before);
}

std::size_t RunCounter::advance(const PortRows::Word* open, std::size_t position) {
    work_ += rows_.width();
    return rows_.advance(open, rows_.row(order_[position]), scratch_.data());
}

// The stretch starts at a position that is still right. `changed` steps on, the old nodes resume.
void RunCounter::redo(Sweep& sweep, Piece stretch, std::size_t changed) {
    for (std::size_t step = 1; step < stretch.length(); ++step) {
        const std::size_t previous = stretch.at(step - 1);
        const std::size_t position = stretch.at(step);
        const std::size_t runs = sweep.runs[previous] + advance(open_at(sweep, previous), position);
        if (step >= changed &&
            std::equal(scratch_.begin(), scratch_.end(), open_at(sweep, position))) {
            const std::size_t shift = runs - sweep.runs[position];
            for (; shift != 0 && step < stretch.length(); ++step) {
                sweep.runs[stretch.at(step)] += shift;
            }
            return;
        }
        std::ranges::copy(scratch_, open_at(sweep, position));
        sweep.runs[position] = runs;
    }
}

std::size_t RunCounter::runs_after(const Move& move) {
    const PortRows::Word* open = open_at(forward_, move.before);
    std::size_t runs = forward_.runs[move.before];
    for (const Piece& piece : move.pieces()) {
        Sweep& known = piece.backwards() ? backward_ : forward_;
        for (std::size_t step = 0; step < piece.length(); ++step) {
            const std::size_t position = piece.at(step);
            runs += advance(open, position);
            open = scratch_.data();
            if (std::equal(scratch_.begin(), scratch_.end(), open_at(known, position))) {
                runs += known.runs[piece.last] - known.runs[position];
                open = open_at(known, piece.last);
                break;
            }
        }
    }
    return runs + rows_.count_apart(open, open_at(backward_, move.after)) +
           backward_.runs[move.after];
}

}  // namespace waypost
