"""The link, its fading and its power budget, as validated data, and the channel drawn from them."""
