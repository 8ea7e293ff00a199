"""Tables, figures and the HTML page. Nothing here knows how a fit is made."""
