"""The likelihood with region and time effects, and one persistence for all regions.

    y_it = a_i + g_t + x_it'β_c + w_it'δ + s_i e_it

The data are whitened first (regression/whitening.py), which also removes a_i.
"""
