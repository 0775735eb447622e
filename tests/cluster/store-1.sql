-- A planner's store of format 1, with two bookings. Every later release must open it.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE bookings (key PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "bookings" VALUES('first','{"at":"dorm","clip":"film","delay":0,"delivery":null,"ended_at":0,"exact":false,"flow":1,"from":0,"id":"first","offset":null,"origin":"api","start":4070980800000001,"state":"admitted","target":null,"to":"","trouble":"","written":""}');
INSERT INTO "bookings" VALUES('second','{"at":"dorm","clip":"film","delay":0,"delivery":null,"ended_at":0,"exact":false,"flow":3,"from":0,"id":"second","offset":null,"origin":"api","start":4070980830000001,"state":"admitted","target":"127.0.0.1:5004","to":"rtp://127.0.0.1:5004","trouble":"","written":""}');
CREATE TABLE clips (key PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "clips" VALUES(0,'{"info":null,"name":"film","source":"","trouble":""}');
CREATE TABLE flows (key PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "flows" VALUES(1,'{"booked":true,"buffer":0,"clip":0,"from":0,"held_from":0,"id":1,"kind":"viewer","legs":[{"from":0,"ring":2,"until":3600000000}],"node":1,"overrun":0,"route":{"backup":false,"source":1},"start":4070980800000001,"until":3600000000,"uses":0}');
INSERT INTO "flows" VALUES(2,'{"booked":true,"buffer":30000000,"clip":0,"from":0,"held_from":0,"id":2,"kind":"connection","legs":[],"node":1,"overrun":0,"route":{"backup":false,"source":0},"start":4070980800000001,"until":3600000000,"uses":0}');
INSERT INTO "flows" VALUES(3,'{"booked":true,"buffer":0,"clip":0,"from":0,"held_from":0,"id":3,"kind":"viewer","legs":[{"from":0,"ring":2,"until":3600000000}],"node":1,"overrun":0,"route":{"backup":false,"source":1},"start":4070980830000001,"until":3600000000,"uses":0}');
CREATE TABLE nodes (key PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "nodes" VALUES(0,'{"alive":true,"http":"","incarnation":"","media":"[::]:0","name":"origin","rtsp":""}');
INSERT INTO "nodes" VALUES(1,'{"alive":true,"http":"","incarnation":"","media":"[::]:0","name":"dorm","rtsp":""}');
CREATE TABLE run (key PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "run" VALUES(0,'{"cluster":"c90d47a31bb31206","lower_bound":null,"mtu":1500,"optimal":false,"reloads":0,"shape":"35d1ee8165c4dfcf1572e499bfebee142cb31d3ce8a0717bf172deaa4d54218c","start":1797731525984929}');
COMMIT;
