"""The public questions in the paper's model, with the sweep and the searches behind them."""
