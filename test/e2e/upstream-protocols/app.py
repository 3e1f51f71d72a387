import hashlib

import uwsgi
from flask import Flask, Response, redirect, request, url_for

application = Flask(__name__)


@application.get("/")
@application.get("/users/<path:name>")
def page(name=""):
    return {"name": name, "url": request.url, "home": url_for("page"), "query": request.args.get("q")}


@application.get("/login")
def login():
    response = redirect(url_for("page", name="ann"))
    response.set_cookie("a", "1")
    response.set_cookie("b", "2")
    return response


@application.post("/digest")
def digest():
    return hashlib.sha256(request.get_data()).hexdigest()


@application.post("/refuse")
def refuse():
    return "too much", 413


@application.get("/lines")
def lines():
    return Response((f"line {number}\n" for number in range(20000)), mimetype="text/plain")


@application.get("/short")
def short():
    return Response(iter([b"start"]), headers={"Content-Length": "9"})


@application.get("/socket", websocket=True)
def socket():
    uwsgi.websocket_handshake()
    uwsgi.websocket_send(uwsgi.websocket_recv().upper())
    return ""
